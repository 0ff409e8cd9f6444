"""Stage one: which levels to choose."""
