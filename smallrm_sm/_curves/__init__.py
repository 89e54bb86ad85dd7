"""One row for each subject: the first stage of a two-stage analysis (Matthews et al., 1990)."""
