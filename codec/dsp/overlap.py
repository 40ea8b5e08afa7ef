"""Overlapped block motion compensation (OBMC) of a luma block (H.263, F.3)."""

import numpy as np

from codec.base.arrays import Bytes
from codec.base.jit import subroutine
from codec.dsp.blocks import MacroblockPosition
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
from codec.dsp.simd import convert, load, store_block

# Figures F.3 and F.4, in eighths: the weights of the vectors above and to the left. Those below
# and to the right mirror them, and the block's own vector (Figure F.2) takes what is left.
_ABOVE = "22222222 11222211 11111111 11111111 00000000 00000000 00000000 00000000"
_LEFT = "21110000 22110000 22110000 22110000 22110000 22110000 22110000 21110000"

_above, _left = (np.array([list(row) for row in text.split()], int) for text in (_ABOVE, _LEFT))
_WEIGHTS = np.array([_above, _above[::-1], _left, _left[:, ::-1]], np.int16).ravel()


@subroutine
def predict_overlapped(
    out: Bytes,
    reference_list: ReferenceList,
    window: Window,
    place: MacroblockPosition,
    block: int,
    motion: Motion,
    remote: FourMotions,
) -> None:
    """Writes the overlapped prediction of luma block 0 to 3 into the picture `out`.

    `motion` is the block's own motion vector. `remote` holds the vectors of the blocks above,
    below, to the left and to the right.
    """
    x, y = block_corner(place, block)
    patch = scratch(64, np.uint8)
    plane = luma_plane(reference_list, window, place.width, motion.reference)
    read_block(patch, 0, 8, plane, 2 * x + motion.vx, 2 * y + motion.vy)
    own_prediction = convert(load(patch, 0, 64), np.int16)
    blend = own_prediction * 8 + 4
    for neighbour in range(4):
        remote_motion = remote[neighbour]
        if remote_motion != motion:
            plane = luma_plane(reference_list, window, place.width, remote_motion.reference)
            read_block(patch, 0, 8, plane, 2 * x + remote_motion.vx, 2 * y + remote_motion.vy)
            change = convert(load(patch, 0, 64), np.int16) - own_prediction
            blend += change * load(_WEIGHTS, 64 * neighbour, 64)
    store_block(out, y * place.width + x, place.width, convert(blend >> 3, np.uint8))
