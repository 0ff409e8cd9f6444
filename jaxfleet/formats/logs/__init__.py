"""Maintenance logs: reading them as they are exported, and the problem that they lead to."""
