"""Fronts of plans, what is proven of them, and which plans to return."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
