"""Interprets a single value of a list or a table."""

import math
from typing import NoReturn

from channel.errors import TraceError

FLAG_WORDS = {"true": 1, "false": 0, "yes": 1, "no": 0}
# Floats hold every whole number up to here.
LARGEST_NUMBER = 2**53

_MISSING = ("", "na", "n/a", "nan", "null", "none", "-")
_LONGEST_SHOWN = 30


def value_of(cell: str) -> float:
    """Returns the cell as a number, or NaN if it is none.

    >>> [value_of(cell) for cell in (" 1 ", "TRUE", "no", "1,0", "4e3", "lost", "")]
    [1.0, 1.0, 0.0, 1.0, 4000.0, nan, nan]
    """
    word = cell.strip().strip("\"'\x1a").lower()
    try:
        return float(FLAG_WORDS.get(word, word.replace(",", ".")))
    except ValueError:
        return math.nan


def is_missing(cell: str) -> bool:
    """Returns whether the cell is empty, or holds a program's word for a missing value."""
    return cell.strip().lower() in _MISSING or cell.startswith("#")


def refuse_value(place: str, value: object, wants_flag: bool) -> NoReturn:
    """Raises the TraceError for a bad value. `place` names the file, and the line or row."""
    wanted = "a flag" if wants_flag else "a sequence number"
    text = str(value).strip()
    if not text:
        raise TraceError(f"{place}: a cell is empty, where {wanted} should be.")
    shown = text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."
    rule = (
        "Each packet or bit needs 0 or 1, or true or false"
        if wants_flag
        else "Each packet that arrived needs a whole number, without a thousands separator"
    )
    raise TraceError(
        f"{place}: {shown!r} is not {wanted}. {rule}; in text, start any other line with #."
    )
