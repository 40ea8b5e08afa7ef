"""Decodes and scores many receivers of one stream at once, one in each SIMD lane.

Whatever arrives is the same for every receiver, so a macroblock is predicted once for all of them.
It is then predicted again for each distinct concealment vector among the receivers that lost it.
That is all that a `VectorRecovery` concealment needs, and the result equals `H263Decoder`'s.

A picture here is flat 4:2:0 laid out [pixel, lane], as in `codec/dsp/lanes.py`. A lane mask is
(LANES,) bytes, with 255 for the lanes to write.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Int16s, Integers, Record, Records
from codec.base.jit import inline, kernel, subroutine
from codec.dsp.blocks import MacroblockPosition, block_position
from codec.dsp.interpolation import Window, window_of
from codec.dsp.lanes import LANES, add_residual, read_square, rectangle_errors, square_errors
from codec.dsp.prediction import (
    Motion,
    ReferenceList,
    chroma_plane,
    luma_plane,
    luma_to_chroma_component,
    whole_picture,
)
from codec.dsp.scratch import scratch
from codec.dsp.simd import Vector, convert, load, repeat, store
from codec.h263.decoder.parses import Parses
from codec.h263.syntax.formats import Format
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

# This allows one picture of up to CIF in all lanes. A larger one would not stay in the cache, and
# decoding one receiver at a time is then quicker.
_MAX_PICTURE_BYTES = 5 << 20
_MAX_RING_BYTES = 256 << 20
_HUGE_PAGE_BYTES = 2 << 20
# Six sums are kept for each lane: the squared errors in Y, Cb and Cr; and the squared luma error,
# the number of pixels and the number of the concealed macroblocks.
_SUMS = 6


def fits_lanes(stream_format: Format) -> bool:
    """Returns whether `LaneDecoder` can decode this format.

    The pictures must be small enough. Annexes F and J are ruled out, because under them a loss also
    changes the macroblocks around it.
    """
    picture_bytes = stream_format.coded_size.picture_bytes * LANES
    is_small = (
        picture_bytes <= _MAX_PICTURE_BYTES
        and (stream_format.references + 1) * picture_bytes <= _MAX_RING_BYTES
    )
    return is_small and stream_format.annexes.isdisjoint("FJ")


class _Picture(NamedTuple):
    """A parsed picture, with the source picture that it is measured against."""

    macroblocks: Records
    residuals: Int16s
    windows: Integers
    source: Bytes
    size: Size


class LaneDecoder:
    """Decodes and scores `LANES` receivers at a time. Each must have the whole first picture."""

    def __init__(
        self,
        stream_format: Format,
        pictures: Parses,
        source: Clip,
        method: VectorRecovery,
        numbers: range,
    ) -> None:
        """Only the `pictures` with these `numbers` are decoded. The first must be intra."""
        self._numbers = numbers
        self._source = source
        self._method = method
        slots = stream_format.references + 1
        picture_bytes = stream_format.coded_size.picture_bytes
        # The pictures are aligned to a huge page, so that each spans few pages.
        memory = np.empty(slots * picture_bytes * LANES + 2 * _HUGE_PAGE_BYTES, np.uint8)
        stored = memory[-memory.ctypes.data % _HUGE_PAGE_BYTES :][: slots * picture_bytes * LANES]
        self._steps: list[tuple[Bytes, ReferenceList, _Picture, bool]] = []
        ring = stored.reshape(slots, -1)
        position = -1
        for number in numbers:
            if parsed := pictures[number]:
                position += 1
                syntax, macroblocks, residuals, windows, *_ = parsed
            starts = (position - np.arange(1, slots)) % slots * picture_bytes
            references = ReferenceList(stored, starts, syntax.rounding)
            out = ring[position % slots]
            picture = _Picture(
                macroblocks, residuals, windows, source.pictures[number], source.size
            )
            self._steps.append((out, references, picture, bool(parsed)))
        # Motion vector recovery reads only macroblock info, so these receivers have no pixels.
        no_pixels = np.empty((LANES, 0), np.uint8)
        macroblock_info = lost_macroblocks(LANES, stream_format.grid.macroblocks)
        history = np.ones(LANES, np.bool_)
        starts = np.zeros((LANES, 1), np.int64)
        self._receivers = Receivers(
            stream_format.grid,
            no_pixels,
            macroblock_info,
            macroblock_info,
            history,
            no_pixels[0],
            starts,
        )

    def score(self, usable: Flags, by_macroblock: bool) -> Scorecard:
        """Decodes the pictures in every lane, and returns the measurements.

        `usable` flags what can be decoded. It is indexed [picture, lane, segment], or [picture,
        lane, macroblock] if `by_macroblock`.
        """
        macroblock_info = self._receivers.macroblock_info
        sums = np.zeros((len(usable), _SUMS * LANES), np.int64)
        steps = zip(self._steps, np.ascontiguousarray(usable), sums, strict=True)
        for (out, references, picture, is_coded), flags, own_sums in steps:
            if is_coded and _copy_arrived(
                macroblock_info, picture.macroblocks, flags, by_macroblock
            ):
                self._method.recover_vectors(self._receivers)
            _decode_and_measure(out, references, picture, macroblock_info, is_coded, own_sums)
        card = Scorecard(self._source, LANES, numbers=self._numbers)
        card.errors, card.concealed = sums.reshape(-1, 2, 3, LANES).transpose(1, 0, 3, 2)
        return card


@kernel
def _copy_arrived(
    macroblock_info: Records, macroblocks: Records, usable: Flags, by_macroblock: bool
) -> bool:
    """Fills `macroblock_info`, (lanes, macroblocks), and returns whether any lane lost anything.

    Each lane gets a copy of the `macroblocks` that it has, and the rest are marked as lost.
    `usable` is (lanes, segments), or (lanes, macroblocks) if `by_macroblock`.
    """
    any_lost = False
    for lane in range(LANES):
        received = macroblock_info[lane]
        flags = usable[lane]
        for index in range(received.size):
            if flags[index if by_macroblock else macroblocks[index].segment]:
                received[index] = macroblocks[index]
            else:
                mark_lost(received[index])
                any_lost = True
    return any_lost


@subroutine
def _predict(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    motion: Motion,
    lane_mask: Bytes,
) -> None:
    """Writes a macroblock's prediction from one vector into the lanes of `out` in `lane_mask`."""
    offset, stride = block_position(place, 0)
    plane = luma_plane(reference_list, window, place.width, motion.reference)
    x, y = 2 * place.x + motion.vx, 2 * place.y + motion.vy
    read_square(out, offset, stride, plane, x, y, 16, lane_mask)
    x, y = (
        place.x + luma_to_chroma_component(motion.vx),
        place.y + luma_to_chroma_component(motion.vy),
    )
    for block in range(4, 6):
        offset, stride = block_position(place, block)
        plane = chroma_plane(reference_list, window, place, motion.reference, block)
        read_square(out, offset, stride, plane, x, y, 8, lane_mask)


@inline
def _reconstruct(
    out: Bytes,
    reference_list: ReferenceList,
    picture: _Picture,
    place: MacroblockPosition,
    macroblock: Record,
) -> None:
    """Writes a macroblock's prediction plus residual into every lane of `out`."""
    if macroblock.mode != INTRA:
        all_lanes = scratch(LANES, np.uint8)
        store(all_lanes, 0, repeat(255, np.uint8, LANES))
        window = window_of(picture.windows, macroblock.segment)
        _predict(out, reference_list, window, place, motion_of(macroblock, 0), all_lanes)
    pattern = residual_pattern(macroblock)
    start = 64 * macroblock.first_block
    for block in range(6):
        if has_block(pattern, block):
            offset, stride = block_position(place, block)
            add_residual(out, offset, stride, picture.residuals, start, macroblock.mode == INTRA)
            start += 64


@inline
def _conceal(
    out: Bytes,
    reference_list: ReferenceList,
    place: MacroblockPosition,
    macroblock_info: Records,
    index: int,
    lost: Bytes,
) -> None:
    """Conceals macroblock `index` in the lanes of `out` where `lost`, (LANES,), is 1.

    Lanes that have the same concealment vector are predicted together.
    """
    pending = scratch(LANES, np.uint8)
    lane_mask = scratch(LANES, np.uint8)
    store(pending, 0, load(lost, 0, LANES))
    for first in range(LANES):
        if pending[first]:
            motion = motion_of(macroblock_info[first, index], 0)
            store(lane_mask, 0, repeat(0, np.uint8, LANES))
            for lane in range(first, LANES):
                if pending[lane] and motion_of(macroblock_info[lane, index], 0) == motion:
                    lane_mask[lane] = 255
                    pending[lane] = 0
            rounded_up = ReferenceList(reference_list.pixels, reference_list.starts, 0)
            _predict(out, rounded_up, whole_picture(place), place, motion, lane_mask)


@inline
def _add_to_sum(sums: Integers, row: int, values: Vector) -> None:
    """Adds one value for each lane to sum number `row` in `sums`, in place."""
    store(sums, row * LANES, load(sums, row * LANES, LANES) + values)


@inline
def _plane_errors(
    out: Bytes, place: MacroblockPosition, plane: int, source: Bytes, size: Size, side: int
) -> tuple[Vector, int]:
    """Returns each lane's squared error in one plane of a macroblock, and the number of pixels.

    `side` is 16 for luma and 8 for chroma. Pixels outside the source's `size` do not count.
    """
    offset, stride = block_position(place, 3 + plane if plane else 0)
    x, y = place.x * side >> 4, place.y * side >> 4
    inside = Size(min(side, size.width - x), min(side, size.height - y))
    corner = source[y * size.width + x :]
    widened = scratch(256, np.int16)
    if min(inside) < side:
        errors = rectangle_errors(out, offset, stride, corner, size.width, inside)
    else:
        for part in range(side * side >> 3):
            start = 8 * part // side * size.width + 8 * part % side
            store(widened, 8 * part, convert(load(corner, start, 8), np.int16))
        errors = square_errors(out, offset, stride, widened, side)
    return convert(errors, np.int64), inside.width * inside.height


@inline
def _measure(
    out: Bytes, picture: _Picture, place: MacroblockPosition, lost: Bytes, sums: Integers
) -> None:
    """Adds one macroblock's errors to `sums`. `lost`, (LANES,), is 1 where it was concealed."""
    size = picture.size
    is_lost = convert(load(lost, 0, LANES), np.int64)
    errors, pixels = _plane_errors(out, place, 0, picture.source, size, 16)
    _add_to_sum(sums, 0, errors)
    _add_to_sum(sums, 3, errors & (is_lost * -1))
    _add_to_sum(sums, 4, (is_lost * -1) & pixels)
    _add_to_sum(sums, 5, is_lost)
    chroma = Size((size.width + 1) >> 1, (size.height + 1) >> 1)
    for plane in range(1, 3):
        start = size.width * size.height + (plane - 1) * chroma.width * chroma.height
        _add_to_sum(
            sums, plane, _plane_errors(out, place, plane, picture.source[start:], chroma, 8)[0]
        )


@kernel
def _decode_and_measure(
    out: Bytes,
    reference_list: ReferenceList,
    picture: _Picture,
    macroblock_info: Records,
    is_coded: bool,
    sums: Integers,
) -> None:
    """Decodes one picture into `out` for all lanes, and adds its errors to `sums`.

    `macroblock_info` is (lanes, macroblocks), and `sums` is flat, (_SUMS × LANES,). If the picture
    was skipped, `is_coded` is false and `out` is only measured. Each macroblock is measured right
    after it is decoded, while it is still in the nearest cache.
    """
    columns, rows = (picture.size.width + 15) >> 4, (picture.size.height + 15) >> 4
    lost = scratch(LANES, np.uint8)
    for index in range(columns * rows):
        place = MacroblockPosition(
            16 * (index % columns), 16 * (index // columns), 16 * columns, 16 * rows
        )
        lost_count = 0
        for lane in range(LANES):
            lost[lane] = is_coded and macroblock_info[lane, index].mode == LOST
            lost_count += lost[lane]
        if is_coded and lost_count < LANES:
            _reconstruct(out, reference_list, picture, place, picture.macroblocks[index])
        if lost_count:
            _conceal(out, reference_list, place, macroblock_info, index, lost)
        _measure(out, picture, place, lost, sums)
