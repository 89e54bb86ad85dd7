"""Predictions for new rows, and of the random effects."""
