"""Stage two: the order of units in the workshop. Knows only a matrix of times."""
