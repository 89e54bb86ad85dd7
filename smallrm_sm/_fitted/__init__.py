"""One fit, and what is computed from it on request."""
