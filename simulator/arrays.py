"""Names for array types."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.str_]


def kernel_array(values: Floats) -> Floats:
    """Contiguous and writable: any other kind of array would compile a kernel again."""
    return np.require(values, np.float64, ("C", "W"))
