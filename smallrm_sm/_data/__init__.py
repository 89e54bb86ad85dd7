"""What the user brings: frames and formulas."""
