"""Prism's files, and sheets in its layout."""
