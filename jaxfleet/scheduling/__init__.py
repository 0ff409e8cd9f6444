"""When the work is done, at stations or by people. Planners see either as a ``Scheduler``."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
