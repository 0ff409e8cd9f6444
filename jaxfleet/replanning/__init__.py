"""Planning again in the middle of a break, from a work order that is under way."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
