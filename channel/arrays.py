"""Names the array types that this package uses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
# An array of a structured dtype, whose fields a kernel reads as attributes.
Records = Any
# For each segment of a picture, the bits in each of its partitions. They add up to whole bytes.
SegmentBits = Sequence[Sequence[int]]

NO_POSITIONS: Integers = np.empty(0, np.int64)
