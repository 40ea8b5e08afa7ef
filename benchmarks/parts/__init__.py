"""The parts of the benchmark. Each is a module whose `rows` yields rows of the table.

`everything.py` runs them in a temporary folder that holds simctl's cache. Nothing here may import
simctl, which chooses the folder of its kernels on import.
"""

from collections.abc import Iterable
from pathlib import Path
from statistics import median
from typing import NamedTuple

CACHE = Path("benchmark-cache")
ROUNDS = 3


class Row(NamedTuple):
    what: str
    peer: str
    figure: str
    # A detail is printed, and is left out of the manual.
    is_detail: bool = False


def spread(values: Iterable[float], unit: str, form: str = ".1f") -> str:
    """Returns the median of several values, with the least and the greatest."""
    ordered = sorted(values)
    middle, low, high = (
        format(value, form).replace("-", "−")
        for value in (median(ordered), ordered[0], ordered[-1])
    )
    return f"{middle} {unit} ({low} to {high})" if len(ordered) > 1 else f"{middle} {unit}"


def names_of(clips: list[str]) -> str:
    return f"`{Path(clips[0]).stem}`" if len(clips) == 1 else f"{len(clips)} clips"
