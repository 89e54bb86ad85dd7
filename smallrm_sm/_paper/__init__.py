"""From a fit to a paper: means, comparisons, figures and sentences."""
