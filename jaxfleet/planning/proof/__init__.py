"""The planner that proves: prices find the plans, and bounds show how good they are."""
