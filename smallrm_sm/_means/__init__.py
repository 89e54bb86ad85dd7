"""Marginal means, their contrasts and multiplicity."""
