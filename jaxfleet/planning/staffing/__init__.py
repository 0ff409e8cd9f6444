"""Planning for people: the hours that they have, and plans that they can do in time."""
