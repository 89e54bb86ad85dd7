"""Marginal means, and the comparisons among them."""
