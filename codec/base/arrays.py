"""Type aliases for the NumPy arrays that kernels take, and two useful views of an array."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Int16s = NDArray[np.int16]
Int32s = NDArray[np.int32]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
# These hold a value for each luma pixel, indexed [row, column], or [reference, row, column].
Planes = NDArray[np.float32]
Flags = NDArray[np.bool_]
# Inside a kernel a record's fields are attributes, which NumPy's types cannot express.
Record = Any
Records = Any

Array = TypeVar("Array", bound=NDArray[Any])


def opaque(records: Records) -> Records:
    """Returns a view of records as plain bytes, which NumPy copies whole and not field by field."""
    return records.view(f"V{records.itemsize}")


def frozen(array: Array) -> Array:
    """Returns a read-only view of an array.

    Arrays from Ray's object store are read-only, and numba compiles a kernel again for them.
    Freezing every array that may travel that way leaves each kernel with one signature.
    """
    view = array.view()
    view.setflags(write=False)
    return view
