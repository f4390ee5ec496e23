"""Names for array types."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.str_]
Places = NDArray[np.uint32]
"""Unsigned, so that compiled code need not allow for an index from the end."""


def group_starts(sorted_groups: Integers, groups: int) -> Places:
    """Group n has the items from `starts[n]` up to `starts[n + 1]`."""
    return np.searchsorted(sorted_groups, np.arange(groups + 1)).astype(np.uint32)


def kernel_array(values: Floats) -> Floats:
    """Contiguous and writable: any other kind of array would compile a kernel again."""
    return np.require(values, np.float64, ("C", "W"))
