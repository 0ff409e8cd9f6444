"""The batched planner under resources: annealing with prices, and then exchanges.

A price is a Lagrange multiplier. Every array has the plans of a batch on its last axis.
"""
