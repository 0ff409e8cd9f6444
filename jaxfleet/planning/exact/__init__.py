"""The planner that proves: fronts merged from components up to the fleet."""
