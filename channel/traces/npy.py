"""Reads NumPy's .npy files. One that holds Python objects is refused, and never unpickled."""

import tokenize
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.errors import TraceError
from channel.traces.compression import TraceFile
from channel.traces.limits import MAX_COLUMNS, MAX_FLAGS, MAX_ROWS, check_count
from channel.traces.table import ArrayTable

_NUMBER_KINDS = "biuf"
_DAMAGE_ERRORS = (ArithmeticError, EOFError, LookupError, SyntaxError, TypeError, ValueError)


def npy_table(file: TraceFile) -> ArrayTable:
    """Opens a vector, a matrix with a row for each packet, or an array of records, as a table."""
    try:
        with warnings.catch_warnings(action="ignore"):
            # A mapped file cannot hold objects, and is read only as far as it is used.
            array: NDArray[Any] = np.lib.format.open_memmap(file.path, mode="r")
    except (*_DAMAGE_ERRORS, tokenize.TokenError) as error:
        if "Python objects" in str(error):
            raise TraceError(
                f"{file.name} holds Python objects, which are never loaded, because that can run "
                "code. Save an array of numbers, as with np.save(path, np.array(lost, bool))."
            ) from None
        raise TraceError(f"{file.name} is a .npy file, but cut short or damaged.") from None
    array = np.atleast_1d(np.squeeze(np.asarray(array)))
    if array.ndim > (1 if array.dtype.names else 2):
        raise TraceError(f"{file.name} has the shape {array.shape}. Save one row for each packet.")
    most = MAX_FLAGS if array.dtype == np.bool_ else MAX_ROWS
    check_count(file.name, len(array), most, "rows")
    if array.dtype.names:
        names = list(array.dtype.names)
        columns = [array[name] for name in array.dtype.names]
    else:
        check_count(file.name, array.shape[-1] if array.ndim == 2 else 1, MAX_COLUMNS, "columns")
        columns = list(array.T) if array.ndim == 2 else [array]
        names = [""] * len(columns)
    usable = [column.ndim == 1 and column.dtype.kind in _NUMBER_KINDS for column in columns]
    if not any(usable):
        raise TraceError(f"{file.name} holds no numbers: its type is {str(array.dtype)[:60]}.")

    def read(column: int, rows: int | None) -> NDArray[Any]:
        return columns[column][:rows] if usable[column] else np.full(len(array[:rows]), np.nan)

    return ArrayTable(file.name, names, read)
