"""The checked data of a problem, its limits, and results. It reads no file."""
