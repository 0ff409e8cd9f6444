"""Any table as people save it, into typed columns and back. It knows nothing of fleets."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
