"""Counts the bits of H.263 motion vectors, for the motion searches and for `simctl motion`."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from codec.base.arrays import Records, frozen
from codec.base.jit import kernel
from codec.dsp.prediction import Motion
from codec.h263.syntax.motion import difference_bits, motion_bits
from codec.h263.syntax.picture_syntax import REVERSIBLE_VECTORS, SHORT_VECTORS
from codec.model.macroblock import MAX_REFERENCES, motion_of
from codec.motion.median_prediction import predict_vector
from codec.motion.search.context import DIFFERENCES, CodeLengths


@cache
def vector_code_lengths(vector_code: int, references: int) -> CodeLengths:
    """Returns the tables from which a motion search reads what `motion_bits` would give."""
    by_difference = np.empty((DIFFERENCES, DIFFERENCES), np.int8)
    by_reference = np.empty(MAX_REFERENCES, np.int8)
    _tabulate(vector_code, references, by_difference, by_reference)
    return CodeLengths(frozen(by_difference), frozen(by_reference))


@kernel
def _tabulate(
    vector_code: int,
    references: int,
    by_difference: NDArray[np.int8],
    by_reference: NDArray[np.int8],
) -> None:
    """Fills the two arrays of a `CodeLengths` in place, in bits.

    `by_difference` is indexed [x, y] by the difference in half pixels, modulo `DIFFERENCES`.
    `by_reference` is indexed by the reference picture.
    """
    half = DIFFERENCES // 2
    for dx in range(-half, half):
        for dy in range(-half, half):
            by_difference[dx % DIFFERENCES, dy % DIFFERENCES] = difference_bits(vector_code, dx, dy)
    for reference in range(len(by_reference)):
        bits = motion_bits(vector_code, references, Motion(0, 0, reference), 0, 0)
        by_reference[reference] = bits - by_difference[0, 0]


def count_vector_bits(macroblocks: Records, columns: int, are_long: bool, references: int) -> int:
    """Returns the bits of a picture's motion vectors, with one vector for each macroblock.

    If `are_long` is set they take the code of Annex D (Table D.3), and otherwise that of Table 14.
    """
    vector_code = REVERSIBLE_VECTORS if are_long else SHORT_VECTORS
    return _count_bits(macroblocks, columns, vector_code, references)


@kernel
def _count_bits(macroblocks: Records, columns: int, vector_code: int, references: int) -> int:
    bits = 0
    for index in range(macroblocks.size):
        x, y = predict_vector(macroblocks, index, 0, columns)
        bits += motion_bits(vector_code, references, motion_of(macroblocks[index], 0), x, y)
    return bits
