"""Motion-compensated prediction of a macroblock (H.263, 6.1 and F.2).

Each `predict_` function writes into `out`, a whole picture, at the macroblock's own position. It
reads only the pixels of a reference picture that are inside `window`, which is in luma pixels.
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Integers
from codec.base.jit import inline, subroutine
from codec.dsp.blocks import MacroblockPosition, block_position
from codec.dsp.interpolation import Plane, Window, read_8, read_16
from codec.dsp.scratch import scratch
from codec.dsp.simd import rectangle

_load_quarter, _store_quarter = rectangle(4, 4)


class Motion(NamedTuple):
    """A motion vector in half pixels, and the index of its reference picture. The newest is 0."""

    vx: int
    vy: int
    reference: int


FourMotions = tuple[Motion, Motion, Motion, Motion]


class ReferenceList(NamedTuple):
    """The reference pictures, which lie in one flat array, and how to round their interpolation."""

    pixels: Bytes
    # The offset in `pixels` of each picture, the newest first.
    starts: Integers
    # The current picture's rounding type, as in `Plane`.
    rounding: int


@inline
def whole_picture(place: MacroblockPosition) -> Window:
    """Returns the window that covers the whole picture."""
    return Window(0, 0, place.width, place.height)


@inline
def luma_plane(reference_list: ReferenceList, window: Window, width: int, reference: int) -> Plane:
    """Returns the luma plane of one reference picture, which is `width` pixels wide."""
    return Plane(
        reference_list.pixels,
        reference_list.starts[reference],
        width,
        window,
        reference_list.rounding,
    )


@inline
def chroma_plane(
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    reference: int,
    block: int,
) -> Plane:
    """Returns the Cb plane (`block` 4) or the Cr plane (`block` 5) of one reference picture."""
    origin = reference_list.starts[reference] + block * (place.width * place.height >> 2)
    chroma_window = Window(window.left >> 1, window.top >> 1, window.right >> 1, window.bottom >> 1)
    return Plane(
        reference_list.pixels, origin, place.width >> 1, chroma_window, reference_list.rounding
    )


@inline
def luma_to_chroma_component(component: int) -> int:
    """Converts a component of a luma motion vector to chroma. Both are in half pixels.

    Halving can give a quarter-pel position, which moves to the half pixel between the two whole
    ones.
    """
    return (component >> 1) | (component & 1)


@inline
def _chroma_component_of_four(total: int) -> int:
    """Returns a chroma vector's component, in half pixels, from the sum of four luma ones.

    The sum is in sixteenths of a chroma pixel. By Table F.1, fractions from 3 to 13 sixteenths move
    to the half pixel, and the rest to the nearest whole one.
    """
    return 2 * (total >> 4) + int(total & 15 > 2) + int(total & 15 > 13)


@inline
def _predict_chroma(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    chroma_motion: Motion,
) -> None:
    """Predicts Cb and Cr from a motion vector that is in half pixels of chroma."""
    for block in range(4, 6):
        out_offset, stride = block_position(place, block)
        plane = chroma_plane(reference_list, window, place, chroma_motion.reference, block)
        read_8(
            out, out_offset, stride, plane, place.x + chroma_motion.vx, place.y + chroma_motion.vy
        )


@inline
def predict_luma(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    motion: Motion,
) -> None:
    """Predicts a macroblock's 16×16 luma from one motion vector."""
    plane = luma_plane(reference_list, window, place.width, motion.reference)
    out_offset = place.y * place.width + place.x
    read_16(out, out_offset, place.width, plane, 2 * place.x + motion.vx, 2 * place.y + motion.vy)


@inline
def predict_macroblock(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    motion: Motion,
) -> None:
    """Predicts a macroblock's luma and chroma from one motion vector."""
    predict_luma(out, reference_list, window, place, motion)
    chroma_motion = Motion(
        luma_to_chroma_component(motion.vx), luma_to_chroma_component(motion.vy), motion.reference
    )
    _predict_chroma(out, reference_list, window, place, chroma_motion)


@subroutine
def read_block(out: Bytes, out_offset: int, stride: int, plane: Plane, x: int, y: int) -> None:
    """Calls `read_8` without forcing it inline, for paths too rare to be worth a copy each."""
    read_8(out, out_offset, stride, plane, x, y)


@inline
def block_corner(place: MacroblockPosition, block: int) -> tuple[int, int]:
    """Returns the (x, y) of the top left pixel of luma block 0 to 3."""
    return place.x + 8 * (block & 1), place.y + 8 * (block >> 1)


@inline
def predict_luma_block(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    block: int,
    motion: Motion,
) -> None:
    """Predicts one 8×8 luma block from its own motion vector."""
    x, y = block_corner(place, block)
    plane = luma_plane(reference_list, window, place.width, motion.reference)
    read_block(out, y * place.width + x, place.width, plane, 2 * x + motion.vx, 2 * y + motion.vy)


@subroutine
def predict_chroma_of_four(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    motions: FourMotions,
) -> None:
    """Predicts the chroma of a macroblock that has four motion vectors.

    If they share a reference picture, their mean is used. Otherwise each 4×4 quarter is predicted
    from the vector and the reference picture of its own luma block.
    """
    sum_x = sum_y = 0
    other_references = 0
    for motion in motions:
        sum_x, sum_y = sum_x + motion.vx, sum_y + motion.vy
        other_references += motion.reference != motions[0].reference
    patch = scratch(64, np.uint8)
    for block in range(4, 6):
        out_offset, stride = block_position(place, block)
        if not other_references:
            plane = chroma_plane(reference_list, window, place, motions[0].reference, block)
            read_block(
                out,
                out_offset,
                stride,
                plane,
                place.x + _chroma_component_of_four(sum_x),
                place.y + _chroma_component_of_four(sum_y),
            )
            continue
        for quarter in range(4):
            vx, vy, reference = motions[quarter]
            plane = chroma_plane(reference_list, window, place, reference, block)
            read_block(
                patch,
                0,
                8,
                plane,
                place.x + luma_to_chroma_component(vx),
                place.y + luma_to_chroma_component(vy),
            )
            x, y = 4 * (quarter & 1), 4 * (quarter >> 1)
            _store_quarter(
                out, out_offset + y * stride + x, stride, _load_quarter(patch, 8 * y + x, 8)
            )


@subroutine
def predict_four(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    motions: FourMotions,
) -> None:
    """Predicts a macroblock's luma and chroma from a motion vector for each luma block."""
    for block in range(4):
        predict_luma_block(out, reference_list, window, place, block, motions[block])
    predict_chroma_of_four(out, reference_list, window, place, motions)
