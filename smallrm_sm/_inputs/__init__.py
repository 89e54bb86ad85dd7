"""From frames and formulas to a study, with the checks for slips in the data."""
