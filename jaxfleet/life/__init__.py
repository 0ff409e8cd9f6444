"""The Weibull law of a component's life, and the uncertainty of one that comes from a fit."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
