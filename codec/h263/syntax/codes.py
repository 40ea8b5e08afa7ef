"""Derives the look-up arrays for writing and reading code words from the tables in `tables.py`."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from codec.h263.syntax import tables

# Every look-up holds `value << 8 | length`, where the value is the code word when writing and the
# symbol when reading. Zero marks a symbol that has no word, or bits that begin no word.
Lookup = NDArray[np.int32]

LONGEST_WORD = 13


def _for_writing(words: Mapping[int, str], symbols: int) -> Lookup:
    """Returns a look-up from a symbol to its code word and the word's length."""
    lookup = np.zeros(symbols, np.int32)
    for symbol, word in words.items():
        lookup[symbol] = int(word, 2) << 8 | len(word)
    return lookup


def for_reading(words: Mapping[int, str]) -> Lookup:
    """Returns a look-up from the next `LONGEST_WORD` bits to a symbol and its word's length."""
    lookup = np.zeros(1 << LONGEST_WORD, np.int32)
    for symbol, word in words.items():
        free_bits = LONGEST_WORD - len(word)
        lookup[int(word, 2) << free_bits : int(word, 2) + 1 << free_bits] = symbol << 8 | len(word)
    return lookup


# An MCBPC symbol is `type << 2 | CBPC`.
STUFFING = 31


def _mcbpc(table: Mapping[int, str]) -> dict[int, str]:
    return {STUFFING: tables.MCBPC_STUFFING} | {
        mb_type << 2 | chroma: word
        for mb_type, words in table.items()
        for chroma, word in enumerate(words.split())
    }


# A TCOEF symbol is `LAST << 11 | RUN << 5 | |LEVEL|`. No level is zero, which leaves ESCAPE free.
ESCAPE = 0
# No table has this level, so it can stand for all that are larger.
UNTABLED_LEVEL = 31
# These index the rows of the TCOEF look-ups.
INTER_TABLE = 0
INTRA_TABLE = 1


def _tcoef(table: Mapping[tuple[int, int], str]) -> dict[int, str]:
    return {ESCAPE: tables.TCOEF_ESCAPE} | {
        last << 11 | run << 5 | level: word
        for (last, run), words in table.items()
        for level, word in enumerate(words.split(), 1)
    }


def by_quantiser(row: str) -> NDArray[np.int64]:
    """Returns a table row for QP 1 to 31 as an array that is indexed by QP."""
    return np.array([0, *map(int, row.split())])


_TCOEF = (_tcoef(tables.TCOEF), _tcoef(tables.INTRA_TCOEF))
_INTRA_MODE = dict(enumerate(tables.INTRA_MODE))
_CBPY = dict(enumerate(tables.CBPY.split()))
_MVD = dict(enumerate(tables.MVD))

WRITE_MCBPC_I = _for_writing(_mcbpc(tables.MCBPC_I), 32)
WRITE_MCBPC_P = _for_writing(_mcbpc(tables.MCBPC_P), 32)
WRITE_CBPY = _for_writing(_CBPY, 16)
WRITE_MVD = _for_writing(_MVD, 33)
WRITE_INTRA_MODE = _for_writing(_INTRA_MODE, 3)
WRITE_TCOEF = np.array([_for_writing(words, 4096) for words in _TCOEF])

READ_MCBPC_I = for_reading(_mcbpc(tables.MCBPC_I))
READ_MCBPC_P = for_reading(_mcbpc(tables.MCBPC_P))
READ_CBPY = for_reading(_CBPY)
READ_MVD = for_reading(_MVD)
READ_INTRA_MODE = for_reading(_INTRA_MODE)
READ_TCOEF = np.array([for_reading(words) for words in _TCOEF])
