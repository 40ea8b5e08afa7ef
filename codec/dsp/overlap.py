"""Overlapped motion compensation of a luma block (H.263, F.3)."""

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import step
from codec.dsp.blocks import Place
from codec.dsp.interpolation import Window
from codec.dsp.prediction import (
    FourMotions,
    Motion,
    ReferenceList,
    block_corner,
    luma_plane,
    read_block,
)
from codec.dsp.scratch import scratch
from codec.dsp.vectors import convert, load, store_block

# Figures F.3 and F.4, in eighths: the weights of the vectors above and to the left. Those below
# and to the right mirror them, and the block's own vector (Figure F.2) takes what is left.
_ABOVE = "22222222 11222211 11111111 11111111 00000000 00000000 00000000 00000000"
_LEFT = "21110000 22110000 22110000 22110000 22110000 22110000 22110000 21110000"

_above, _left = (np.array([list(row) for row in text.split()], int) for text in (_ABOVE, _LEFT))
_WEIGHTS = np.array([_above, _above[::-1], _left, _left[:, ::-1]], np.int16).ravel()


@step
def predict_overlapped(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: Place,
    block: int,
    own: Motion,
    remote: FourMotions,
) -> None:
    """`remote` holds the vectors above, below, to the left and to the right."""
    x, y = block_corner(place, block)
    patch = scratch(64, np.uint8)
    plane = luma_plane(reference_list, window, place.width, own.reference)
    read_block(patch, 0, 8, plane, 2 * x + own.vx, 2 * y + own.vy)
    centre = convert(load(patch, 0, 64), np.int16)
    blend = centre * 8 + 4
    for side in range(4):
        other = remote[side]
        if other != own:
            plane = luma_plane(reference_list, window, place.width, other.reference)
            read_block(patch, 0, 8, plane, 2 * x + other.vx, 2 * y + other.vy)
            change = convert(load(patch, 0, 64), np.int16) - centre
            blend += change * load(_WEIGHTS, 64 * side, 64)
    store_block(out, y * place.width + x, place.width, convert(blend >> 3, np.uint8))
