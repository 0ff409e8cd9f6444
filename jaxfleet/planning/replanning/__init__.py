"""Planning again in the middle of a break, from a work order that is under way."""
