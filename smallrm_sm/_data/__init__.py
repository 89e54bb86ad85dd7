"""What the user brings: frames, formulas and Prism's tables."""
