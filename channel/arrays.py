"""Names the array types that this package uses, and makes and copies arrays of records."""

from collections.abc import Sequence
from functools import lru_cache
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


def record_of(dtype: np.dtype[np.void], **values: float) -> Records:
    """Returns an array of one record, which has these values and otherwise zeros."""
    return np.frombuffer(bytearray(_record_bytes(dtype, **values)), dtype)


@lru_cache(maxsize=64)
def _record_bytes(dtype: np.dtype[np.void], **values: float) -> bytes:
    array = np.zeros(1, dtype)
    for name, value in values.items():
        array[name] = value
    return array.tobytes()


def as_bytes(records: Records) -> Bytes:
    """Returns records as rows of bytes, which NumPy copies many times faster than their fields."""
    rows: Bytes = records.view(np.uint8).reshape(-1, records.itemsize)
    return rows


def concatenated(parts: Sequence[Records]) -> Records:
    """Returns arrays of records laid end to end."""
    return np.concatenate([as_bytes(part) for part in parts]).view(parts[0].dtype).reshape(-1)


def grown(records: Records, length: int) -> Records:
    """Returns a longer copy of an array, which is filled up with zeros."""
    longer = np.zeros(length, records.dtype)
    as_bytes(longer)[: len(records)] = as_bytes(records)
    return longer
