"""Names for this package's arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
# For each segment of a picture, the bits in each of its partitions. They add up to whole bytes.
SegmentBits = Sequence[Sequence[int]]

NOWHERE: Integers = np.empty(0, np.int64)
