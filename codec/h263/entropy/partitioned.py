"""Data partitioning, with the motion vectors in a reversible variable-length code.

A segment's motion vectors form a thread: a sequence of differences that leads from zero through
each vector and back to zero. Vectors are in half pixels, and positions count bits in `body`, the
segment's unstuffed bytes.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar, Literal, NamedTuple

from codec.base.arrays import Bytes, Record
from codec.base.jit import inline, subroutine, wide
from codec.h263.entropy.base import Entropy, WrittenSegment
from codec.h263.entropy.body import first_bits, interleaved_word, unstuff
from codec.h263.entropy.partitions import (
    LOW_BITS,
    coded_vector_indices,
    header_partition,
    length_words,
    read_headers,
    read_length,
    read_texture,
)
from codec.h263.syntax.bits import INVALID, interleaved_bits, peek, read_interleaved
from codec.h263.syntax.formats import BitOrder
from codec.h263.syntax.macroblock_layer import vector_count
from codec.h263.syntax.motion import LONGEST_VECTOR, from_code_number, to_code_number
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import CleanParse, ReadContext, ReceivedBytes, lose, reading_kernel
from codec.model.macroblock import mark_lost


class Partitioned(Entropy):
    """Sends a segment's headers, then its vectors in a reversible code, then its texture.

    See Côté 1999, 3.3.2, and Al-Mualla, Canagarajah and Bull 2002, 9.6. It is not standard, though
    close to Annex V. If the texture is damaged, the motion vectors are used without it. The vectors
    form a thread: each is sent as its difference from the previous one, and a final difference
    leads back to zero. So the thread can be read from both ends, and the gap between the two
    readings shows where an error lies.
    """

    kind: Literal["partitioned"] = "partitioned"
    partitions: ClassVar[tuple[str, ...]] = ("headers", "vectors", "texture")

    @property
    def layout(self) -> BitOrder:
        return BitOrder.PARTITIONED

    def arrange(self, segment: WrittenSegment, padding_bits: int) -> Sequence[str]:
        xs = segment.macroblocks["vx"].tolist()
        ys = segment.macroblocks["vy"].tolist()
        vectors = [
            (xs[index][block], ys[index][block]) for index, block in coded_vector_indices(segment)
        ]
        thread = ""
        if vectors:
            steps = pairwise([(0, 0), *vectors, (0, 0)])
            thread = "".join(
                _difference_word(x - last_x) + _difference_word(y - last_y)
                for (last_x, last_y), (x, y) in steps
            )
        return [
            header_partition(segment) + length_words(thread),
            thread,
            "",
            "".join(segment.blocks) + "0" * padding_bits,
        ]

    def read(
        self, arrivals: ReceivedBytes, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read_all_segments(arrivals, syntaxes, clean_parse)


def _difference_word(difference: int) -> str:
    """Returns the reversible code word (Table D.3) for one component of a vector difference."""
    return interleaved_word(2 * abs(difference) - (difference > 0))


class _ThreadPoint(NamedTuple):
    """Holds a vector of the thread, and the bit position between its difference and the next."""

    x: int
    y: int
    position: int


_BROKEN = _ThreadPoint(0, 0, INVALID)


@subroutine
def _read_backwards(body: Bytes, position: int) -> tuple[int, int]:
    """Reads backwards the interleaved code word that ends at `position`.

    Returns its number, and the position at which it starts or INVALID.
    """
    if peek(body, position - 1, 1):
        return 0, position - 1
    digits = 0
    for count in range(min(LOW_BITS + 1, (position - 1) >> 1)):
        pair = peek(body, position - 3 - 2 * count, 2)
        digits |= (pair & 1) << count
        if not pair >> 1:
            return (digits | 2 << count) - 1, position - 3 - 2 * count
    return 0, INVALID


@inline
def _checked_point(x: int, y: int, position: int) -> _ThreadPoint:
    """Returns the point, or _BROKEN if the position is INVALID or the vector is too long."""
    is_valid = position != INVALID and max(abs(x), abs(y)) <= LONGEST_VECTOR
    return _ThreadPoint(x, y, position) if is_valid else _BROKEN


@subroutine
def _next_point(body: Bytes, point: _ThreadPoint) -> _ThreadPoint:
    """Reads one difference forwards, and returns the point after it or _BROKEN."""
    if point.position == INVALID:
        return _BROKEN
    dx, position = read_interleaved(body, point.position)
    dy, position = read_interleaved(body, position) if position != INVALID else (0, INVALID)
    return _checked_point(point.x + from_code_number(dx), point.y + from_code_number(dy), position)


@subroutine
def _previous_point(body: Bytes, point: _ThreadPoint) -> _ThreadPoint:
    """Reads one difference backwards, and returns the point before it or _BROKEN."""
    if point.position <= 0:
        return _BROKEN
    dy, position = _read_backwards(body, point.position)
    dx, position = _read_backwards(body, position) if position > 0 else (0, INVALID)
    return _checked_point(point.x - from_code_number(dx), point.y - from_code_number(dy), position)


@subroutine
def _locate_error(body: Bytes, start: int, stop: int, vectors: int) -> tuple[int, int]:
    """Returns the numbers of the first and the last difference that could be the damaged one.

    The thread has `vectors` + 1 differences, between the positions `start` and `stop`. A difference
    is a candidate if its code would exactly fill the gap between the point before it, read
    forwards, and the point after it, read backwards. If there is no candidate, the first number is
    greater than the last.
    """
    forward = _ThreadPoint(0, 0, start)
    backward = _ThreadPoint(0, 0, stop)
    first, last = vectors + 1, 0
    # The backward reading goes as far as it can; then both move forwards in step.
    reached = vectors
    while reached > 0 and _previous_point(body, backward).position >= start:
        backward = _previous_point(body, backward)
        reached -= 1
    for number in range(vectors + 1):
        if number > reached:
            backward = _next_point(body, backward)
        bits = interleaved_bits(to_code_number(backward.x - forward.x))
        bits += interleaved_bits(to_code_number(backward.y - forward.y))
        fits = forward.position != INVALID and backward.position - forward.position == bits
        if number >= reached and fits:
            first, last = min(first, number), number
        forward = _next_point(body, forward)
    return first, last


@subroutine
def _walk(body: Bytes, point: _ThreadPoint, differences: int) -> _ThreadPoint:
    """Returns the point so many `differences` further on, or further back if that is negative."""
    for _ in range(abs(differences)):
        point = _next_point(body, point) if differences > 0 else _previous_point(body, point)
    return point


@subroutine
def _read_segment(context: ReadContext, segment: Record) -> None:
    """Reads a segment's three partitions into `context`.

    After an error in the thread, only the macroblocks whose vectors cannot be reached from either
    end are lost. If the error cannot be located, the whole segment is lost.
    """
    length = unstuff(context, segment)
    body = first_bits(context.room, length)
    macroblocks = context.macroblocks
    end, vectors, start = read_headers(context, segment, body)
    if start == INVALID:
        return
    # Vectors before `first` are read forwards, and those from `last` on backwards.
    stop = start
    first = vectors
    last = vectors
    if vectors:
        start, stop = read_length(body, start)
        if start == INVALID or stop > length:
            first = last + 1
        elif _walk(body, _ThreadPoint(0, 0, start), vectors + 1) != _ThreadPoint(0, 0, stop):
            first, last = _locate_error(body, start, stop, vectors)
    if first > last:
        lose(macroblocks, segment.first, end)
        return
    read_texture(context, body, stop, length, segment.first, end)
    point = _ThreadPoint(0, 0, start)
    number = 0
    for macroblock in macroblocks[segment.first : end]:
        unknown = False
        for block in range(vector_count(wide(macroblock.mode))):
            point = (
                _walk(body, _ThreadPoint(0, 0, stop), last - vectors)
                if number == last
                else _next_point(body, point)
            )
            unknown |= first <= number < last
            number += 1
            for later in range(block, 4):
                macroblock.vx[later], macroblock.vy[later] = point.x, point.y
        if unknown:
            mark_lost(macroblock)


_read_all_segments = reading_kernel(_read_segment)
