"""Côté's semi-fixed-length codes for motion vector differences (1999, Tables 5.1 and 5.3).

A code word is a header that names a region, followed by a part whose length is fixed for that
region. The thesis's figure of the regions is not available, so they are inferred from the lengths
in its tables and from the two examples in its text. Each component is split into whole pixels,
rounded towards zero, and a half pixel:

| region | whole pixels      | fixed part                                              |
|--------|-------------------|---------------------------------------------------------|
| centre | both zero         | nothing, as there is no half pixel either               |
| ring   | both zero         | which of the eight half-pel neighbours                  |
| arms   | (±1, 0), (0, ±1)  | which of the four; a half along; a half across, signed  |
| axes   | one is zero       | which axis; ±1 to ±16; a half along; a half across      |
| plane  | neither is zero   | ±1 to ±16 twice; two halves, which take the same signs  |

The code of Table 5.3 has no arms, and codes those differences as part of the axes. Values are
Gray-coded, so that neighbouring values differ in one bit. Differences are in half pixels.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import TypeVar

import numpy as np

from codec.h263.syntax.codes import for_reading

Value = TypeVar("Value")
Difference = tuple[int, int]

_RING = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))
_WHOLE = (*range(-16, 0), *range(1, 17))
# These code the half pixel across an axis. `11` is never sent. It is one bit away from both −1
# and 1, so it is read as 0.
_ACROSS = (("00", 0), ("01", -1), ("10", 1), ("11", 0))
_LONGEST_PART = 12


def _gray(values: Sequence[Value]) -> list[tuple[str, Value]]:
    """Returns each value with its fixed-length Gray code word."""
    length = (len(values) - 1).bit_length()
    return [(f"{index ^ index >> 1:0{length}b}", value) for index, value in enumerate(values)]


def _component(whole: int, half: int) -> int:
    """Returns a component in half pixels. The half pixel takes the sign of the whole pixels."""
    return 2 * whole + (half if whole > 0 else -half)


def _with_halves(places: Sequence[tuple[str, Difference]]) -> Iterator[tuple[str, Difference]]:
    """Extends the words of whole-pixel places on an axis with the half pixels along and across."""
    for (word, (x, y)), half, (across_word, across) in product(places, (0, 1), _ACROSS):
        along = _component(x + y, half)
        yield f"{word}{half}{across_word}", (along, across) if x else (across, along)


def _regions() -> dict[str, list[tuple[str, Difference]]]:
    """Returns, for each region, all its fixed parts and the difference that each stands for."""
    wholes = _gray(_WHOLE)
    axes = [(f"0{word}", (x, 0)) for word, x in wholes] + [(f"1{w}", (0, y)) for w, y in wholes]
    plane = [
        (f"{x_word}{y_word}{x_half}{y_half}", (_component(x, x_half), _component(y, y_half)))
        for (x_word, x), (y_word, y), x_half, y_half in product(wholes, wholes, (0, 1), (0, 1))
    ]
    return {
        "centre": [("", (0, 0))],
        "ring": _gray(_RING),
        "arms": [*_with_halves(_gray(_RING[::2]))],
        "axes": [*_with_halves(axes)],
        "plane": plane,
    }


_REGIONS = _regions()
_HEADERS = (
    {"centre": "0", "ring": "100", "arms": "101", "axes": "110", "plane": "111"},
    {"centre": "00", "ring": "01", "axes": "10", "plane": "11"},
)


def _words(headers: dict[str, str]) -> dict[Difference, tuple[str, str]]:
    """Returns the header and the fixed part of each difference, in the first region that has it."""
    words: dict[Difference, tuple[str, str]] = {}
    for region, header in headers.items():
        for part, difference in _REGIONS[region]:
            words.setdefault(difference, (header, part))
    return words


def _differences() -> np.ndarray:
    """Returns the difference for each fixed part, indexed [region, fixed part, component]."""
    differences = np.zeros((len(_REGIONS), 1 << _LONGEST_PART, 2), np.int8)
    for table, parts in zip(differences, _REGIONS.values(), strict=True):
        table[[int(part or "0", 2) for part, _ in parts]] = [difference for _, difference in parts]
    return differences


# For each of the two codes, this maps every difference to its header and its fixed part.
WORDS = tuple(map(_words, _HEADERS))
_WRAPPED = (*range(32), *range(-32, 0))
# This is the length of a whole word, indexed [code, x modulo 64, y modulo 64].
WORD_BITS = np.array(
    [[[len("".join(words[x, y])) for y in _WRAPPED] for x in _WRAPPED] for words in WORDS], np.int8
)
# For each of the two codes, this is the look-up that reads a header and gives its region.
READ_REGION = np.array(
    [
        for_reading({[*_REGIONS].index(region): word for region, word in headers.items()})
        for headers in _HEADERS
    ]
)
# This is the length of the fixed part in each region.
PART_BITS = np.array([len(parts[0][0]) for parts in _REGIONS.values()])
DIFFERENCES = _differences()
