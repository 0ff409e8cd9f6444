"""The batched planner under resources: annealing with prices, and then exchanges.

A price is a Lagrange multiplier. Every array has the plans of a batch on its last axis.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
