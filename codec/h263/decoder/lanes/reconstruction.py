"""Reconstructs and conceals one macroblock in all SIMD lanes.

Whatever arrives is the same for every receiver, so a macroblock is predicted once for all of them.
It is then predicted again for each other vector that conceals it.
"""

from typing import NamedTuple

from codec.base.arrays import Bytes, Int16s, Integers, Record, Records
from codec.base.jit import apart, inline, wide
from codec.dsp.blocks import MacroblockPosition, block_position
from codec.dsp.interpolation import Window, window_of
from codec.dsp.lanes import ALL_LANES, add_residual, read_square
from codec.dsp.prediction import (
    Motion,
    ReferenceList,
    chroma_plane,
    luma_plane,
    luma_to_chroma_component,
    whole_picture,
)
from codec.dsp.simd import prefetch
from codec.h263.decoder.lanes.repairs import motion_of_repair
from codec.model.macroblock import INTRA, STILL, has_block, motion_of, residual_pattern

# Residuals are read too seldom to stay in the cache, so they are asked for this many values ahead.
_RESIDUALS_AHEAD = 8 * 64


class LanePicture(NamedTuple):
    """A parsed picture, with the place that it is decoded into and those that it predicts from."""

    out: Bytes
    reference_list: ReferenceList
    macroblocks: Records
    residuals: Int16s
    windows: Integers


@inline
def is_still(macroblock: Record) -> bool:
    """Returns whether a macroblock is predicted from its own place in the last picture."""
    return bool(macroblock.mode != INTRA and motion_of(macroblock, 0) == STILL)


@apart
def _predict(
    out: Bytes,
    references: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    motion: Motion,
    lanes: int,
) -> None:
    """Writes a macroblock's prediction from one vector into these lanes of `out`."""
    offset, stride = block_position(place, 0)
    plane = luma_plane(references, window, place.width, motion.reference)
    x, y = 2 * place.x + motion.vx, 2 * place.y + motion.vy
    read_square(out, offset, stride, plane, x, y, 16, lanes)
    x = place.x + luma_to_chroma_component(motion.vx)
    y = place.y + luma_to_chroma_component(motion.vy)
    for block in range(4, 6):
        offset, stride = block_position(place, block)
        plane = chroma_plane(references, window, place, motion.reference, block)
        read_square(out, offset, stride, plane, x, y, 8, lanes)


@inline
def _add_residuals(
    picture: LanePicture, macroblock: Record, place: MacroblockPosition, lanes: int
) -> None:
    pattern = residual_pattern(macroblock)
    start = 64 * macroblock.first_block
    intra = macroblock.mode == INTRA
    for block in range(6 if pattern else 0):
        if has_block(pattern, block):
            prefetch(picture.residuals, start + _RESIDUALS_AHEAD)
            prefetch(picture.residuals, start + _RESIDUALS_AHEAD + 32)
            offset, stride = block_position(place, block)
            add_residual(picture.out, offset, stride, picture.residuals, start, intra, lanes)
            start += 64


@inline
def reconstruct(
    picture: LanePicture,
    macroblock: Record,
    place: MacroblockPosition,
    repairs: Records,
    lost: int,
    holds_last: bool,
) -> None:
    """Decodes a macroblock, but makes these `repairs` of it in the lanes that `lost` it.

    `holds_last` says that its place in `picture.out` already has the last picture's pixels.
    """
    out, references = picture.out, picture.reference_list
    motion = motion_of(macroblock, 0)
    serves_repairs = False
    if macroblock.mode != INTRA and lost != ALL_LANES:
        window = window_of(picture.windows, macroblock.segment)
        if not (holds_last and motion == STILL):
            _predict(out, references, window, place, motion, ALL_LANES)
        # Concealment always rounds up, and may read the whole picture.
        is_plain = window == whole_picture(place) and not references.rounding
        serves_repairs = is_plain or motion == STILL
    rounding_up = ReferenceList(references.pixels, references.starts, 0)
    for number in range(repairs.size):
        repair_motion, lanes = motion_of_repair(repairs[number]), wide(repairs[number].lanes)
        if not (serves_repairs and repair_motion == motion):
            _predict(out, rounding_up, whole_picture(place), place, repair_motion, lanes)
    _add_residuals(picture, macroblock, place, ALL_LANES ^ lost)
