"""The tables of people, of units that come and go, and of jobs."""
