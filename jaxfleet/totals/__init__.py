"""What a component's state is worth: its rate, its relative values, and what work adds to them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
