"""Many missions: the simulator, its policies, and what they come to."""
