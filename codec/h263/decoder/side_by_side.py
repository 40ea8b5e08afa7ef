"""Decodes and scores many receivers of one stream in the lanes of vectors.

All that arrives is the same for every receiver, so a macroblock is predicted once for all. It is
then predicted again for each distinct vector that concealment gives those that lost it. That is
all that a `VectorRecovery` concealment needs, and the result equals `H263Decoder`'s.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Integers, Record, Records, Words
from codec.base.jit import inline, kernel, step
from codec.dsp.blocks import Place, block_position
from codec.dsp.interpolation import Window, window_of
from codec.dsp.lanes import LANES, add_residual, read_square, rectangle_errors, square_errors
from codec.dsp.prediction import (
    Motion,
    ReferenceList,
    chroma_plane,
    for_chroma,
    luma_plane,
    whole_picture,
)
from codec.dsp.scratch import scratch
from codec.dsp.vectors import Vector, convert, load, repeat, store
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.metrics.scores import Scorecard
from codec.model.macroblock import (
    INTRA,
    LOST,
    has_block,
    lost_macroblocks,
    mark_lost,
    motion_of,
    residual_pattern,
)
from codec.model.receivers import Receivers
from codec.resilience.concealment.temporal import VectorRecovery
from codec.video.clip import Clip
from codec.video.size import Size

# A picture of all lanes, up to CIF: a larger one leaves the cache, and one receiver's is quicker.
_LARGEST_PICTURE = 5 << 20
_MOST_BYTES = 256 << 20
_PAGE = 2 << 20
# What is summed for each lane: a plane's errors; and the holes' errors, pixels and count.
_SUMS = 6


def fits_lanes(form: Format) -> bool:
    """Under Annexes F and J, a loss also changes the macroblocks around it."""
    picture = form.coded_size.picture_bytes * LANES
    small = picture <= _LARGEST_PICTURE and (form.references + 1) * picture <= _MOST_BYTES
    return small and form.annexes.isdisjoint("FJ")


class _Picture(NamedTuple):
    macroblocks: Records
    residuals: Words
    windows: Integers
    source: Bytes
    size: Size


class LaneDecoder:
    """For `LANES` receivers at a time, each of which has the whole first picture."""

    def __init__(
        self,
        form: Format,
        pictures: Sequence[ParsedPicture | None],
        source: Clip,
        method: VectorRecovery,
    ) -> None:
        self._source, self._method = source, method
        slots, length = form.references + 1, form.coded_size.picture_bytes
        # On a boundary of the largest pages, so that a picture needs few of them.
        reference_list = np.empty(slots * length * LANES + 2 * _PAGE, np.uint8)
        stored = reference_list[-reference_list.ctypes.data % _PAGE :][: slots * length * LANES]
        self._steps: list[tuple[Bytes, ReferenceList, _Picture, bool]] = []
        ring, turn = stored.reshape(slots, -1), -1
        for parsed, original in zip(pictures, source.pictures, strict=True):
            if parsed:
                turn, (syntax, macroblocks, residuals, windows, *_) = turn + 1, parsed
            starts = (turn - np.arange(1, slots)) % slots * length
            references, out = ReferenceList(stored, starts, syntax.rounding), ring[turn % slots]
            picture = _Picture(macroblocks, residuals, windows, original, source.size)
            self._steps.append((out, references, picture, bool(parsed)))
        # What steers sees no pixels.
        blank = np.empty((LANES, 0), np.uint8)
        macroblock_info = lost_macroblocks(LANES, form.grid.macroblocks)
        history, starts = np.ones(LANES, np.bool_), np.zeros((LANES, 1), np.int64)
        self._receivers = Receivers(
            form.grid, blank, macroblock_info, macroblock_info, history, blank[0], starts
        )

    def score(self, usable: Flags, by_macroblock: bool) -> Scorecard:
        """`usable` is indexed [picture, lane, segment], or else by macroblock."""
        macroblock_info, sums = (
            self._receivers.macroblock_info,
            np.zeros((len(usable), _SUMS * LANES), np.int64),
        )
        steps = zip(self._steps, np.ascontiguousarray(usable), sums, strict=True)
        for (out, references, picture, is_new), flags, own_sums in steps:
            if is_new and _receive(macroblock_info, picture.macroblocks, flags, by_macroblock):
                self._method.recover_vectors(self._receivers)
            _advance(out, references, picture, macroblock_info, is_new, own_sums)
        card = Scorecard(self._source, LANES)
        card.errors, card.holes = sums.reshape(-1, 2, 3, LANES).transpose(1, 0, 3, 2)
        return card


@kernel
def _receive(
    macroblock_info: Records, macroblocks: Records, usable: Flags, by_macroblock: bool
) -> bool:
    """Returns whether anything is lost."""
    any_lost = False
    for lane in range(LANES):
        received, flags = macroblock_info[lane], usable[lane]
        for index in range(received.size):
            if flags[index if by_macroblock else macroblocks[index].segment]:
                received[index] = macroblocks[index]
            else:
                mark_lost(received[index])
                any_lost = True
    return any_lost


@step
def _predict(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: Place,
    motion: Motion,
    chosen: Bytes,
) -> None:
    to, stride = block_position(place, 0)
    plane = luma_plane(reference_list, window, place.width, motion.reference)
    x, y = 2 * place.x + motion.vx, 2 * place.y + motion.vy
    read_square(out, to, stride, plane, x, y, 16, chosen)
    x, y = place.x + for_chroma(motion.vx), place.y + for_chroma(motion.vy)
    for block in range(4, 6):
        to, stride = block_position(place, block)
        plane = chroma_plane(reference_list, window, place, motion.reference, block)
        read_square(out, to, stride, plane, x, y, 8, chosen)


@inline
def _reconstruct(
    out: Bytes, reference_list: ReferenceList, picture: _Picture, place: Place, macroblock: Record
) -> None:
    if macroblock.mode != INTRA:
        everyone = scratch(LANES, np.uint8)
        store(everyone, 0, repeat(255, np.uint8, LANES))
        window = window_of(picture.windows, macroblock.segment)
        _predict(out, reference_list, window, place, motion_of(macroblock, 0), everyone)
    pattern, start = residual_pattern(macroblock), 64 * macroblock.first_block
    for block in range(6):
        if has_block(pattern, block):
            at, stride = block_position(place, block)
            add_residual(out, at, stride, picture.residuals, start, macroblock.mode == INTRA)
            start += 64


@inline
def _conceal(
    out: Bytes,
    reference_list: ReferenceList,
    place: Place,
    macroblock_info: Records,
    index: int,
    lost: Bytes,
) -> None:
    waiting, chosen = scratch(LANES, np.uint8), scratch(LANES, np.uint8)
    store(waiting, 0, load(lost, 0, LANES))
    for first in range(LANES):
        if waiting[first]:
            motion = motion_of(macroblock_info[first, index], 0)
            store(chosen, 0, repeat(0, np.uint8, LANES))
            for lane in range(first, LANES):
                if waiting[lane] and motion_of(macroblock_info[lane, index], 0) == motion:
                    chosen[lane], waiting[lane] = 255, 0
            rounded_up = ReferenceList(reference_list.pixels, reference_list.starts, 0)
            _predict(out, rounded_up, whole_picture(place), place, motion, chosen)


@inline
def _add(sums: Integers, row: int, values: Vector) -> None:
    store(sums, row * LANES, load(sums, row * LANES, LANES) + values)


@inline
def _plane_errors(
    out: Bytes, place: Place, plane: int, source: Bytes, size: Size, side: int
) -> tuple[Vector, int]:
    """Each lane's errors in one plane of a macroblock, and its count of pixels there."""
    at, stride = block_position(place, 3 + plane if plane else 0)
    x, y = place.x * side >> 4, place.y * side >> 4
    inside = Size(min(side, size.width - x), min(side, size.height - y))
    corner, widened = source[y * size.width + x :], scratch(256, np.int16)
    if min(inside) < side:
        errors = rectangle_errors(out, at, stride, corner, size.width, inside)
    else:
        for part in range(side * side >> 3):
            start = 8 * part // side * size.width + 8 * part % side
            store(widened, 8 * part, convert(load(corner, start, 8), np.int16))
        errors = square_errors(out, at, stride, widened, side)
    return convert(errors, np.int64), inside.width * inside.height


@inline
def _measure(out: Bytes, picture: _Picture, place: Place, lost: Bytes, sums: Integers) -> None:
    size, holes = picture.size, convert(load(lost, 0, LANES), np.int64)
    errors, pixels = _plane_errors(out, place, 0, picture.source, size, 16)
    _add(sums, 0, errors)
    _add(sums, 3, errors & (holes * -1))
    _add(sums, 4, (holes * -1) & pixels)
    _add(sums, 5, holes)
    chroma = Size((size.width + 1) >> 1, (size.height + 1) >> 1)
    for plane in range(1, 3):
        start = size.width * size.height + (plane - 1) * chroma.width * chroma.height
        _add(sums, plane, _plane_errors(out, place, plane, picture.source[start:], chroma, 8)[0])


@kernel
def _advance(
    out: Bytes,
    reference_list: ReferenceList,
    picture: _Picture,
    macroblock_info: Records,
    is_new: bool,
    sums: Integers,
) -> None:
    """Decodes and measures a macroblock at a time, while it is in the nearest cache."""
    columns, rows = (picture.size.width + 15) >> 4, (picture.size.height + 15) >> 4
    lost = scratch(LANES, np.uint8)
    for index in range(columns * rows):
        place = Place(16 * (index % columns), 16 * (index // columns), 16 * columns, 16 * rows)
        losers = 0
        for lane in range(LANES):
            lost[lane] = is_new and macroblock_info[lane, index].mode == LOST
            losers += lost[lane]
        if is_new and losers < LANES:
            _reconstruct(out, reference_list, picture, place, picture.macroblocks[index])
        if losers:
            _conceal(out, reference_list, place, macroblock_info, index, lost)
        _measure(out, picture, place, lost, sums)
