"""The year of a euro fund, and one module for each part of it. Start with `year.py`."""
