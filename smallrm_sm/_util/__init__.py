"""Helpers that know nothing of models: codes, limits, linear algebra, messages and words."""
