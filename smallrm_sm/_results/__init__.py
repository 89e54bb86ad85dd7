"""The methods of the results, by job. ``model.py`` puts them together."""
