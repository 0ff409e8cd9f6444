"""Names for the arrays that are kept on the host."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Levels: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]

# Added to a divisor that may be 0. It is near the end of float64's range, so it changes no other.
TINY = 1e-300
Numbers: TypeAlias = Any
"""An array of NumPy or of JAX, in code that runs both on the host and in a kernel."""
