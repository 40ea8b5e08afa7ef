"""Codes motion vectors as differences from their median predictor (H.263, 6.1.1, D.2 and F.2).

Vectors, predictors and differences are in half pixels, and a `position` counts bits. With long-term
memory, that is with `references` above one, each vector is preceded by the index of its reference
picture.
"""

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import inline, subroutine, wide
from codec.dsp.prediction import Motion
from codec.h263.syntax.bits import (
    INVALID,
    interleaved_bits,
    peek,
    put,
    put_interleaved,
    put_symbol,
    read_interleaved,
    read_symbol,
)
from codec.h263.syntax.codes import READ_MVD, WRITE_MVD
from codec.h263.syntax.picture_syntax import (
    LONG_VECTORS,
    REVERSIBLE_VECTORS,
    SEMI_FIXED_VECTORS,
    Syntax,
)
from codec.h263.syntax.semi_fixed_code import WORD_BITS

# A component beyond this many half pixels points outside even the largest picture.
LONGEST_VECTOR = 4200
# These are the lengths of Table 14's words with their sign bit, indexed by difference modulo 64.
_SHORT_BITS = np.array([(WRITE_MVD[min(d, 64 - d)] & 0xFF) + (d > 0) for d in range(64)], np.int8)


@inline
def wrap(component: int) -> int:
    """Wraps a value into −32 to 31, as each word of Table 14 stands for two values 64 apart."""
    return ((component + 32) & 63) - 32


@inline
def to_code_number(difference: int) -> int:
    """Returns a difference's number in Table D.3, whose order is 0, 1, −1, 2, −2 and so on."""
    return 2 * abs(difference) - int(difference > 0)


@inline
def from_code_number(number: int) -> int:
    """Returns the difference that has this number in Table D.3."""
    return (number + 1) >> 1 if number & 1 else -(number >> 1)


@inline
def difference_bits(vector_code: int, dx: int, dy: int) -> int:
    """Returns the bits that the vector difference (dx, dy) takes in the given code."""
    if vector_code >= SEMI_FIXED_VECTORS:
        return wide(WORD_BITS[vector_code - SEMI_FIXED_VECTORS, dx & 63, dy & 63])
    if vector_code == REVERSIBLE_VECTORS:
        guard = int(dx == 1 and dy == 1)
        return interleaved_bits(to_code_number(dx)) + interleaved_bits(to_code_number(dy)) + guard
    return wide(_SHORT_BITS[dx & 63]) + wide(_SHORT_BITS[dy & 63])


@inline
def _needs_guard(vector_code: int, reference: int) -> bool:
    """Returns whether a one must follow the reference index, to prevent start code emulation.

    Index 1 is coded as `000`, which could make a start code with the zeros of a Table 14 word.
    """
    return reference == 1 and vector_code != REVERSIBLE_VECTORS


@inline
def reference_bits(references: int, reference: int) -> int:
    """Returns the bits of a reference index, which is not sent if there is only one reference."""
    return interleaved_bits(reference) if references > 1 else 0


@inline
def motion_bits(vector_code: int, references: int, motion: Motion, x: int, y: int) -> int:
    """Returns the bits of a motion vector and its reference index, for the predictor (x, y)."""
    index_bits = reference_bits(references, motion.reference)
    guard = int(_needs_guard(vector_code, motion.reference))
    return index_bits + guard + difference_bits(vector_code, motion.vx - x, motion.vy - y)


@inline
def write_reference(buffer: Bytes, position: int, references: int, reference: int) -> int:
    """Writes a reference index if there are several references. Returns the next position."""
    return put_interleaved(buffer, position, reference) if references > 1 else position


@subroutine
def write_motion(
    buffer: Bytes, position: int, syntax: Syntax, motion: Motion, x: int, y: int
) -> int:
    """Writes a reference index and a motion vector, and returns the next position.

    (x, y) is the vector's predictor.
    """
    position = write_reference(buffer, position, syntax.references, motion.reference)
    if _needs_guard(syntax.vector_code, motion.reference):
        position = put(buffer, position, 1, 1)
    dx, dy = motion.vx - x, motion.vy - y
    if syntax.vector_code == REVERSIBLE_VECTORS:
        position = put_interleaved(buffer, position, to_code_number(dx))
        position = put_interleaved(buffer, position, to_code_number(dy))
        # The difference (1, 1) is six zeros, so a one follows to prevent start code emulation.
        return put(buffer, position, 1, 1) if dx == 1 and dy == 1 else position
    for difference in (wrap(dx), wrap(dy)):
        position = put_symbol(buffer, position, WRITE_MVD, abs(difference))
        if difference:
            position = put(buffer, position, int(difference < 0), 1)
    return position


@subroutine
def read_reference(data: Bytes, position: int, references: int) -> tuple[int, int]:
    """Returns a reference index and the position after it, which may be INVALID."""
    if references == 1:
        return 0, position
    reference, position = read_interleaved(data, position)
    return (reference, position) if reference < references else (0, INVALID)


@subroutine
def read_component(data: Bytes, position: int, vector_code: int, predicted: int) -> tuple[int, int]:
    """Returns one component of a vector and the position after it, which may be INVALID."""
    if position == INVALID:
        return 0, INVALID
    if vector_code == REVERSIBLE_VECTORS:
        number, position = read_interleaved(data, position)
        component = predicted + from_code_number(number)
        return (component, position) if abs(component) <= LONGEST_VECTOR else (0, INVALID)
    magnitude, position = read_symbol(data, position, READ_MVD)
    if position == INVALID or magnitude == 0:
        return predicted, position
    component = predicted + wrap(-magnitude if peek(data, position, 1) else magnitude)
    if vector_code != LONG_VECTORS:
        component = wrap(component)
    elif abs(component) > 63:
        component += 64 if component < 0 else -64
    return component, position + 1


@subroutine
def read_motion(data: Bytes, position: int, syntax: Syntax, x: int, y: int) -> tuple[Motion, int]:
    """Returns the vector whose predictor is (x, y), and the position after it or INVALID."""
    reference, position = read_reference(data, position, syntax.references)
    if _needs_guard(syntax.vector_code, reference):
        position = position + 1 if peek(data, position, 1) else INVALID
    vx, position = read_component(data, position, syntax.vector_code, x)
    vy, position = read_component(data, position, syntax.vector_code, y)
    guarded = syntax.vector_code == REVERSIBLE_VECTORS and vx - x == 1 and vy - y == 1
    if guarded and position != INVALID:
        position = position + 1 if peek(data, position, 1) else INVALID
    return Motion(vx, vy, reference), position
