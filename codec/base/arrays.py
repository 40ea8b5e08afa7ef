"""Type aliases for the NumPy arrays that kernels take, and a way to make an array read-only."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Int16s = NDArray[np.int16]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
# These hold a value for each luma pixel, indexed [row, column], or [reference, row, column].
Planes = NDArray[np.float32]
Flags = NDArray[np.bool_]
# Inside a kernel a record's fields are attributes, which NumPy's types cannot express.
Record = Any
Records = Any

Array = TypeVar("Array", bound=NDArray[Any])


def frozen(array: Array) -> Array:
    """Returns a read-only view of an array.

    Arrays from Ray's object store are read-only, and numba compiles a kernel again for them.
    Freezing every array that may travel that way leaves each kernel with one signature.
    """
    view = array.view()
    view.setflags(write=False)
    return view
