"""Saved results: the schema, and the way up from each earlier one."""
