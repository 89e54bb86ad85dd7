"""The likelihood from a matrix for each pattern of rows."""
