from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar, Literal, NamedTuple

from codec.base.arrays import Bytes, Record
from codec.base.jit import inline, kernel, step, wide
from codec.h263.entropy.base import Entropy, Written
from codec.h263.entropy.body import first_bits, interleaved, unstuff
from codec.h263.entropy.partitions import headers, read_headers, read_texture, vector_places
from codec.h263.syntax.bits import INVALID, interleaved_bits, peek, read_interleaved
from codec.h263.syntax.formats import Layout
from codec.h263.syntax.macroblock_layer import vector_count
from codec.h263.syntax.motion import LONGEST_VECTOR, folded, unfolded
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import Arrivals, CleanParse, Reading, lose, read_each_segment
from codec.model.macroblock import mark_lost

# The partition's length is sent as two numbers, for one word cannot hold the largest.
_LOW_BITS = 12


class Partitioned(Entropy):
    """Sends a segment's headers, then its vectors in a reversible code, then its texture.

    Côté 1999, 3.3.2; Al-Mualla, Canagarajah and Bull 2002, 9.6. Not standard, though near to Annex
    V. Vectors whose texture is broken are used alone. They form a thread: each is sent as its
    difference from the last, and a final difference leads back to zero. So the thread can be read
    from both ends, and the gap between the two readings shows where an error lies.
    """

    kind: Literal["partitioned"] = "partitioned"
    partitions: ClassVar[tuple[str, ...]] = ("headers", "vectors", "texture")

    @property
    def layout(self) -> Layout:
        return Layout.PARTITIONED

    def arrange(self, segment: Written, spare: int) -> Sequence[str]:
        xs, ys = segment.macroblocks["vx"].tolist(), segment.macroblocks["vy"].tolist()
        vectors = [(xs[index][block], ys[index][block]) for index, block in vector_places(segment)]
        thread = length = ""
        if vectors:
            steps = pairwise([(0, 0), *vectors, (0, 0)])
            thread = "".join(
                _word(x - last_x) + _word(y - last_y) for (last_x, last_y), (x, y) in steps
            )
            length = "".join(map(interleaved, divmod(len(thread), 1 << _LOW_BITS)))
        return [headers(segment) + length, thread, "", "".join(segment.blocks) + "0" * spare]

    def read(
        self, arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse
    ) -> None:
        _read(arrivals, syntaxes, clean_parse)


def _word(difference: int) -> str:
    return interleaved(2 * abs(difference) - (difference > 0))


class _Knot(NamedTuple):
    """A vector of the thread, and the position between its difference and the next."""

    x: int
    y: int
    position: int


_BROKEN = _Knot(0, 0, INVALID)


@step
def _read_backwards(body: Bytes, position: int) -> tuple[int, int]:
    """What `read_interleaved` would read to arrive at `position`, and where it would begin."""
    if peek(body, position - 1, 1):
        return 0, position - 1
    digits = 0
    for count in range(min(_LOW_BITS + 1, (position - 1) >> 1)):
        pair = peek(body, position - 3 - 2 * count, 2)
        digits |= (pair & 1) << count
        if not pair >> 1:
            return (digits | 2 << count) - 1, position - 3 - 2 * count
    return 0, INVALID


@inline
def _checked(x: int, y: int, position: int) -> _Knot:
    sound = position != INVALID and max(abs(x), abs(y)) <= LONGEST_VECTOR
    return _Knot(x, y, position) if sound else _BROKEN


@step
def _after(body: Bytes, knot: _Knot) -> _Knot:
    if knot.position == INVALID:
        return _BROKEN
    dx, position = read_interleaved(body, knot.position)
    dy, position = read_interleaved(body, position) if position != INVALID else (0, INVALID)
    return _checked(knot.x + unfolded(dx), knot.y + unfolded(dy), position)


@step
def _before(body: Bytes, knot: _Knot) -> _Knot:
    if knot.position <= 0:
        return _BROKEN
    dy, position = _read_backwards(body, knot.position)
    dx, position = _read_backwards(body, position) if position > 0 else (0, INVALID)
    return _checked(knot.x - unfolded(dx), knot.y - unfolded(dy), position)


@step
def _locate_error(body: Bytes, start: int, stop: int, vectors: int) -> tuple[int, int]:
    """The first and last of the differences that may be the damaged one; or a first past the last.

    Such a one fills exactly the gap between the knot before it, read forwards, and the knot after
    it, read backwards.
    """
    ahead, behind = _Knot(0, 0, start), _Knot(0, 0, stop)
    first, last = vectors + 1, 0
    # The backward reading goes as far as it can; then both move forwards in step.
    reached = vectors
    while reached > 0 and _before(body, behind).position >= start:
        behind, reached = _before(body, behind), reached - 1
    for number in range(vectors + 1):
        if number > reached:
            behind = _after(body, behind)
        bits = interleaved_bits(folded(behind.x - ahead.x))
        bits += interleaved_bits(folded(behind.y - ahead.y))
        fits = ahead.position != INVALID and behind.position - ahead.position == bits
        if number >= reached and fits:
            first, last = min(first, number), number
        ahead = _after(body, ahead)
    return first, last


@step
def _walk(body: Bytes, knot: _Knot, differences: int) -> _Knot:
    for _ in range(abs(differences)):
        knot = _after(body, knot) if differences > 0 else _before(body, knot)
    return knot


@step
def _read_segment(reading: Reading, segment: Record) -> None:
    length = unstuff(reading, segment)
    body, macroblocks = first_bits(reading.room, length), reading.macroblocks
    end, vectors, start = read_headers(reading, segment, body)
    if start == INVALID:
        return
    # Vectors before `first` are read forwards, and those from `last` on backwards.
    stop, first, last = start, vectors, vectors
    if vectors:
        high, start = read_interleaved(body, start)
        low, start = read_interleaved(body, start) if start != INVALID else (0, INVALID)
        stop = start + (high << _LOW_BITS) + low
        if start == INVALID or stop > length:
            first = last + 1
        elif _walk(body, _Knot(0, 0, start), vectors + 1) != _Knot(0, 0, stop):
            first, last = _locate_error(body, start, stop, vectors)
    if first > last:
        lose(macroblocks, segment.first, end)
        return
    read_texture(reading, body, stop, length, segment.first, end)
    knot, number = _Knot(0, 0, start), 0
    for macroblock in macroblocks[segment.first : end]:
        unknown = False
        for block in range(vector_count(wide(macroblock.mode))):
            knot = (
                _walk(body, _Knot(0, 0, stop), last - vectors)
                if number == last
                else _after(body, knot)
            )
            unknown |= first <= number < last
            number += 1
            for later in range(block, 4):
                macroblock.vx[later], macroblock.vy[later] = knot.x, knot.y
        if unknown:
            mark_lost(macroblock)


@kernel
def _read(arrivals: Arrivals, syntaxes: tuple[Syntax, Syntax], clean_parse: CleanParse) -> None:
    read_each_segment(_read_segment, arrivals, syntaxes, clean_parse)
