"""One design, and many outcomes."""
