"""Names for the kinds of array in signatures."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Indexes: TypeAlias = NDArray[np.intp]
Array: TypeAlias = Any  # of any library that follows the array API: NumPy, CuPy
Records: TypeAlias = NDArray[np.void]
