"""Plan a fleet's maintenance between two missions.

The public interface is the names in ``__init__.pyi``, and those of ``jaxfleet.model`` and
``jaxfleet.pareto``. Here and in the other packages, a name is imported on first use, so that the
command line can answer without loading JAX.
"""

import lazy_loader as _lazy_loader

from jaxfleet._core import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
