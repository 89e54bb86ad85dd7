"""Sheets and Prism's tables. Each is read rightly, or refused with what would settle it."""
