"""Turns the motion vectors that FFmpeg's H.264 decoder exports into macroblock info."""

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer

from codec.base.arrays import Records
from codec.base.jit import inline, kernel, wide
from codec.dsp.prediction import Motion
from codec.model.grid import Grid
from codec.model.macroblock import INTER, INTER4V, INTRA, MACROBLOCK, set_block_motion

# FFmpeg's AVMotionVector. There is one for each partition of 8×8 pixels or more. `x` and `y` are
# the partition's centre, and the motion is in units of 1 / `scale` pixels.
_EXPORTED = np.dtype(
    {
        "names": ["width", "height", "x", "y", "motion_x", "motion_y", "scale"],
        "formats": ["u1", "u1", "i2", "i2", "i4", "i4", "u2"],
        "offsets": [4, 5, 10, 12, 24, 28, 32],
        "itemsize": 40,
    }
)


def exported_motion(frame: av.VideoFrame, grid: Grid) -> Records:
    """Returns each macroblock's mode and motion vectors. One that has no vector is intra.

    The entries of macroblocks that were not decoded are meaningless. FFmpeg does not say which
    reference a vector points to, so it is taken to be the previous picture.
    """
    macroblocks = np.zeros(grid.macroblocks, MACROBLOCK)
    macroblocks["mode"] = INTRA
    # `frame.side_data` would make a reference cycle, and so keep the frame until Python collects.
    side_data = SideDataContainer(frame).get("MOTION_VECTORS")  # type: ignore[call-arg]
    if side_data is not None:
        _place_vectors(np.frombuffer(side_data, _EXPORTED), macroblocks, grid)
    return macroblocks


@inline
def _in_half_pixels(component: int, scale: int) -> int:
    """Rounds a component to the nearest half pixel. A tie goes towards zero."""
    magnitude = (4 * abs(wide(component)) + scale - 1) // (2 * wide(scale))
    return -magnitude if component < 0 else magnitude


@kernel
def _place_vectors(exported: Records, macroblocks: Records, grid: Grid) -> None:
    """Writes each exported vector into the 8×8 blocks of `macroblocks` that it covers."""
    for partition in exported:
        left = (partition.x - (partition.width >> 1)) >> 3
        top = (partition.y - (partition.height >> 1)) >> 3
        vx = _in_half_pixels(partition.motion_x, partition.scale)
        vy = _in_half_pixels(partition.motion_y, partition.scale)
        is_whole = partition.width == 16 and partition.height == 16
        for row in range(top, min(top + (partition.height >> 3), 2 * grid.rows)):
            for column in range(left, min(left + (partition.width >> 3), 2 * grid.columns)):
                macroblock = macroblocks[(row >> 1) * grid.columns + (column >> 1)]
                macroblock.mode = INTER if is_whole else INTER4V
                set_block_motion(macroblock, 2 * (row & 1) + (column & 1), Motion(vx, vy, 0))
