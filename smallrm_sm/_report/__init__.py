"""What is printed: tests, tables and summaries."""
