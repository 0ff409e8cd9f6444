"""Pareto."""
