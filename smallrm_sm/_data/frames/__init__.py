"""Reading the caller's frames: columns, levels, times and the rows that take part."""
