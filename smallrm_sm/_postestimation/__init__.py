"""What follows a fit: means, predictions, figures and the report."""
