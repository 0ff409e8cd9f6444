"""The public ``Problem`` and the public calls. They join the planners to the files."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
