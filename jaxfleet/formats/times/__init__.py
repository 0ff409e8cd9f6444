"""Files of times to schedule."""
