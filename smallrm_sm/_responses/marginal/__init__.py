"""One mechanism for responses that are not a mean plus errors: a marginal model, and its test."""
