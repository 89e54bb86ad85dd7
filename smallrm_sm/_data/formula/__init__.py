"""Formulas: their syntax, their terms, and design matrices for fitted and new rows."""
