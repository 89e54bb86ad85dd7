"""All advice: which test to use, and what to be careful of. It is made from facts alone."""
