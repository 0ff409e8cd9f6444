"""Planning under a time limit, which couples the two stages."""
