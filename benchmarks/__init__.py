"""Measurements beside peers. Run one as ``python -m benchmarks.NAME``, or all as a package."""
