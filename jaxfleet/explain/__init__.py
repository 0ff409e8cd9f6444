"""From plans to what a planner is told: figures, reasons, what-ifs and shortfalls."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
