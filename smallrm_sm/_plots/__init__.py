"""What each figure shows, and the table of observed means."""
