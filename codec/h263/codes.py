"""Look-ups for writing and reading, derived from the printed tables."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from codec.h263 import tables

# Every look-up holds `value << 8 | length`, where the value is the code word when writing and the
# symbol when reading. Zero marks what has no code, or is no code.
Lookup = NDArray[np.int32]

LONGEST_WORD = 12


def _for_writing(words: Mapping[int, str], symbols: int) -> Lookup:
    lookup = np.zeros(symbols, np.int32)
    for symbol, word in words.items():
        lookup[symbol] = int(word, 2) << 8 | len(word)
    return lookup


def _for_reading(words: Mapping[int, str]) -> Lookup:
    """Indexed by the next `LONGEST_WORD` bits of the stream."""
    lookup = np.zeros(1 << LONGEST_WORD, np.int32)
    for symbol, word in words.items():
        spare = LONGEST_WORD - len(word)
        lookup[int(word, 2) << spare : int(word, 2) + 1 << spare] = symbol << 8 | len(word)
    return lookup


# An MCBPC symbol is `type << 2 | CBPC`.
STUFFING = 31


def _mcbpc(table: Mapping[int, str]) -> dict[int, str]:
    return {STUFFING: tables.MCBPC_STUFFING} | {
        kind << 2 | chroma: word
        for kind, words in table.items()
        for chroma, word in enumerate(words.split())
    }


# A TCOEF symbol is `LAST << 10 | RUN << 4 | |LEVEL|`. No level is zero, which leaves ESCAPE free.
ESCAPE = 0
LARGEST_TABLED_LEVEL = 15
_TCOEF = {ESCAPE: tables.TCOEF_ESCAPE} | {
    last << 10 | run << 4 | level: word
    for (last, run), words in tables.TCOEF.items()
    for level, word in enumerate(words.split(), 1)
}
_CBPY = dict(enumerate(tables.CBPY.split()))
_MVD = dict(enumerate(tables.MVD))

WRITE_MCBPC_I = _for_writing(_mcbpc(tables.MCBPC_I), 32)
WRITE_MCBPC_P = _for_writing(_mcbpc(tables.MCBPC_P), 32)
WRITE_CBPY = _for_writing(_CBPY, 16)
WRITE_MVD = _for_writing(_MVD, 33)
WRITE_TCOEF = _for_writing(_TCOEF, 2048)
# Indexed by the change plus two.
WRITE_DQUANT = _for_writing({change + 2: f"{i:02b}" for i, change in enumerate(tables.DQUANT)}, 5)

READ_MCBPC_I = _for_reading(_mcbpc(tables.MCBPC_I))
READ_MCBPC_P = _for_reading(_mcbpc(tables.MCBPC_P))
READ_CBPY = _for_reading(_CBPY)
READ_MVD = _for_reading(_MVD)
READ_TCOEF = _for_reading(_TCOEF)
READ_DQUANT = np.array(tables.DQUANT)
