"""From a problem file, or tables and settings given in Python, to checked data."""
