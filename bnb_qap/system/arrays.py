"""Names for array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Numbers = NDArray[Any]
# A structured array. Kernels read its fields as attributes, which NumPy's types cannot express.
Records = Any
