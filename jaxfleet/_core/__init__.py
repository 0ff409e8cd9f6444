"""What every package may use: errors, size limits, devices, random numbers, words and writes."""

__version__ = "0.1.0"
