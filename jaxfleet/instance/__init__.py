"""The one form of a problem that every solver reads, and the slopes of its capability."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
