"""A planner that is one JAX function: prices alone, with no proof."""
