"""Defines the table that the readers of lists and tables return. A list has one column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from channel.arrays import Flags, Floats, Integers
from channel.traces.cells import LARGEST_NUMBER, refuse_value

SAMPLE_ROWS = 2000


class TraceTable(Protocol):
    """A table's columns count from 0. Reading one raises a TraceError at its first bad cell."""

    @property
    def names(self) -> Sequence[str]:
        """The name of each column, which is empty if it has none."""

    def sample(self, column: int) -> Floats:
        """Returns the column's first values, with NaN for a cell that holds no number or flag."""

    def flags(self, column: int) -> Flags:
        """Returns the whole column as flags."""

    def numbers(self, column: int) -> Integers:
        """Returns the whole column as sequence numbers."""


@dataclass(frozen=True)
class ArrayTable:
    """This `TraceTable` is for files that hold numbers, and not their text."""

    file_name: str
    names: Sequence[str]
    # Gives a column's values, or at least so many of its first.
    read: Callable[[int, int | None], NDArray[Any]]

    def sample(self, column: int) -> Floats:
        return self.read(column, SAMPLE_ROWS)[:SAMPLE_ROWS].astype(np.float64)

    def flags(self, column: int) -> Flags:
        values = self.read(column, None)
        self._check(values, are_flags(values), wants_flags=True)
        return np.array(values, np.bool_)

    def numbers(self, column: int) -> Integers:
        values = self.read(column, None).astype(np.float64)
        self._check(values, are_sequence_numbers(values), wants_flags=False)
        return values.astype(np.int64)

    def _check(self, values: NDArray[Any], fit: Flags, wants_flags: bool) -> None:
        if not fit.all():
            row = int(fit.argmin())
            refuse_value(f"{self.file_name}, row {row + 1}", values[row], wants_flags)


def are_flags(values: NDArray[Any]) -> Flags:
    """Returns whether each value is 0 or 1."""
    flags: Flags = (values == 0) | (values == 1)
    return flags


def are_sequence_numbers(values: Floats) -> Flags:
    """Returns whether each value is a whole number from 0 to `LARGEST_NUMBER`."""
    whole: Flags = (values >= 0) & (values <= LARGEST_NUMBER) & (values == np.floor(values))
    return whole
