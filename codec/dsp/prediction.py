"""Motion-compensated prediction of a macroblock (H.263, 6.1 and F.2)."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Integers
from codec.base.jit import inline, step
from codec.dsp.blocks import Place, block_position
from codec.dsp.interpolation import Plane, Window, read_8, read_16
from codec.dsp.scratch import scratch
from codec.dsp.vectors import rectangle

_load_quarter, _store_quarter = rectangle(4, 4)


class Motion(NamedTuple):
    """A vector in half pixels, into a reference picture. The newest reference is 0."""

    vx: int
    vy: int
    reference: int


FourMotions = tuple[Motion, Motion, Motion, Motion]


class ReferenceList(NamedTuple):
    """The reference pictures, which lie in one array, and how this picture rounds them."""

    pixels: Bytes
    # Where each begins, the newest first.
    starts: Integers
    rounding: int


@inline
def whole_picture(place: Place) -> Window:
    return Window(0, 0, place.width, place.height)


@inline
def luma_plane(reference_list: ReferenceList, window: Window, width: int, reference: int) -> Plane:
    return Plane(
        reference_list.pixels,
        reference_list.starts[reference],
        width,
        window,
        reference_list.rounding,
    )


@inline
def chroma_plane(
    reference_list: ReferenceList, window: Window, place: Place, reference: int, block: int
) -> Plane:
    origin = reference_list.starts[reference] + block * (place.width * place.height >> 2)
    half = Window(window.left >> 1, window.top >> 1, window.right >> 1, window.bottom >> 1)
    return Plane(reference_list.pixels, origin, place.width >> 1, half, reference_list.rounding)


@inline
def for_chroma(component: int) -> int:
    """Halving gives quarter pixels, which move to the half pixel between two whole ones."""
    return (component >> 1) | (component & 1)


@inline
def _eighth(total: int) -> int:
    """Table F.1: sixteenths from 3 to 13 move to the half pixel, the rest to a whole one."""
    return 2 * (total >> 4) + int(total & 15 > 2) + int(total & 15 > 13)


@inline
def _predict_chroma(
    out: Bytes, reference_list: ReferenceList, window: Window, place: Place, by: Motion
) -> None:
    for block in range(4, 6):
        to, stride = block_position(place, block)
        plane = chroma_plane(reference_list, window, place, by.reference, block)
        read_8(out, to, stride, plane, place.x + by.vx, place.y + by.vy)


@inline
def predict_luma(
    out: Bytes, reference_list: ReferenceList, window: Window, place: Place, motion: Motion
) -> None:
    plane = luma_plane(reference_list, window, place.width, motion.reference)
    to = place.y * place.width + place.x
    read_16(out, to, place.width, plane, 2 * place.x + motion.vx, 2 * place.y + motion.vy)


@inline
def predict_macroblock(
    out: Bytes, reference_list: ReferenceList, window: Window, place: Place, motion: Motion
) -> None:
    """Writes the prediction along one vector, chroma included, at its place in `out`."""
    predict_luma(out, reference_list, window, place, motion)
    split_residual = Motion(for_chroma(motion.vx), for_chroma(motion.vy), motion.reference)
    _predict_chroma(out, reference_list, window, place, split_residual)


@step
def read_block(out: Bytes, to: int, stride: int, plane: Plane, x: int, y: int) -> None:
    """`read_8` as a call, for the paths that are too rare to be worth a copy each."""
    read_8(out, to, stride, plane, x, y)


@inline
def block_corner(place: Place, block: int) -> tuple[int, int]:
    """A luma block's top left pixel."""
    return place.x + 8 * (block & 1), place.y + 8 * (block >> 1)


@inline
def predict_luma_block(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: Place,
    block: int,
    motion: Motion,
) -> None:
    x, y = block_corner(place, block)
    plane = luma_plane(reference_list, window, place.width, motion.reference)
    read_block(out, y * place.width + x, place.width, plane, 2 * x + motion.vx, 2 * y + motion.vy)


@step
def predict_chroma_of_four(
    out: Bytes, reference_list: ReferenceList, window: Window, place: Place, motions: FourMotions
) -> None:
    """Along the mean vector; or, if the references differ, each quarter along its block's."""
    sum_x = sum_y = others = 0
    for motion in motions:
        sum_x, sum_y = sum_x + motion.vx, sum_y + motion.vy
        others += motion.reference != motions[0].reference
    patch = scratch(64, np.uint8)
    for block in range(4, 6):
        to, stride = block_position(place, block)
        if not others:
            plane = chroma_plane(reference_list, window, place, motions[0].reference, block)
            read_block(out, to, stride, plane, place.x + _eighth(sum_x), place.y + _eighth(sum_y))
            continue
        for quarter in range(4):
            vx, vy, reference = motions[quarter]
            plane = chroma_plane(reference_list, window, place, reference, block)
            read_block(patch, 0, 8, plane, place.x + for_chroma(vx), place.y + for_chroma(vy))
            x, y = 4 * (quarter & 1), 4 * (quarter >> 1)
            _store_quarter(out, to + y * stride + x, stride, _load_quarter(patch, 8 * y + x, 8))


@step
def predict_four(
    out: Bytes, reference_list: ReferenceList, window: Window, place: Place, motions: FourMotions
) -> None:
    """Writes the prediction along a vector for each luma block, chroma included."""
    for block in range(4):
        predict_luma_block(out, reference_list, window, place, block, motions[block])
    predict_chroma_of_four(out, reference_list, window, place, motions)
