"""Provides the loop over lost macroblocks, and the look-up of their neighbours.

A lost macroblock is called a hole. Macroblocks are numbered in raster order, and motion vectors are
in half pixels.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from codec.base.arrays import Bytes, Records
from codec.base.jit import inline, kernel_around, subroutine
from codec.dsp.blocks import MacroblockPosition
from codec.dsp.prediction import Motion, ReferenceList, predict_macroblock, whole_picture
from codec.model.grid import Grid, place_of
from codec.model.macroblock import LOST
from codec.model.receivers import Receivers, reference_list_of

# The sides of a hole.
LEFT, RIGHT, ABOVE, BELOW = range(4)
# This replaces a macroblock's number for a position outside the picture.
OUTSIDE = -1

# The (x, y) step towards each side, in macroblocks.
_SIDE_OFFSETS = ((-1, 0), (1, 0), (0, -1), (0, 1))


class Hole(NamedTuple):
    """A lost macroblock, with the data that its receiver can use to conceal it."""

    # The current picture, as flat 4:2:0. Concealment writes into it.
    picture: Bytes
    # One record per macroblock, for the current picture and for the previous one.
    macroblocks: Records
    previous_macroblocks: Records
    reference_list: ReferenceList
    grid: Grid
    # The lost macroblock's number in raster order, and its position in pixels.
    number: int
    place: MacroblockPosition


@inline
def hole_at(receivers: Receivers, receiver: int, number: int) -> Hole:
    """Returns the hole at macroblock `number` of one receiver's current picture.

    A receiver cannot know the rounding type of a lost picture, so concealment always rounds
    half-pixel interpolation up.
    """
    return Hole(
        receivers.current[receiver],
        receivers.macroblock_info[receiver],
        receivers.previous_macroblock_info[receiver],
        reference_list_of(receivers, receiver, 0),
        receivers.grid,
        number,
        place_of(receivers.grid, number),
    )


def concealment_kernel(fill: Callable[[Hole, Any], None]) -> Callable[[Receivers, Any], None]:
    """Returns a kernel that calls `fill(hole, parameters)` for each hole, in raster order."""

    def each_hole(receivers: Receivers, parameters: Any) -> None:
        for receiver in range(len(receivers.macroblock_info)):
            macroblocks = receivers.macroblock_info[receiver]
            for number in range(macroblocks.size):
                if macroblocks[number].mode == LOST:
                    fill(hole_at(receivers, receiver, number), parameters)

    return kernel_around(fill, each_hole)


@inline
def neighbour_at(hole: Hole, dx: int, dy: int) -> int:
    """Returns the number of the macroblock `dx` to the right and `dy` below, or OUTSIDE."""
    column, row = (hole.place.x >> 4) + dx, (hole.place.y >> 4) + dy
    inside = 0 <= column < hole.grid.columns and 0 <= row < hole.grid.rows
    return row * hole.grid.columns + column if inside else OUTSIDE


@inline
def neighbour_on_side(hole: Hole, side: int, distance: int) -> int:
    """Returns the number of the macroblock `distance` macroblocks away on `side`, or OUTSIDE."""
    return neighbour_at(hole, _SIDE_OFFSETS[side][0] * distance, _SIDE_OFFSETS[side][1] * distance)


@inline
def arrived(hole: Hole, number: int) -> bool:
    """Returns whether macroblock `number` is inside the picture and was received."""
    return number != OUTSIDE and hole.macroblocks[number].mode != LOST


@inline
def clamp_to_picture(hole: Hole, motion: Motion) -> Motion:
    """Returns the vector, shortened so that the block it points to lies inside the picture.

    The outermost line of a picture is often dark, and edge extension would smear it into the hole.
    """
    place = hole.place
    vx = min(max(motion.vx, -2 * place.x), 2 * (place.width - 16 - place.x))
    vy = min(max(motion.vy, -2 * place.y), 2 * (place.height - 16 - place.y))
    return Motion(vx, vy, motion.reference)


@subroutine
def motion_compensate(hole: Hole, motion: Motion) -> None:
    """Writes the luma and chroma prediction for the vector `motion` into the hole."""
    predict_macroblock(
        hole.picture, hole.reference_list, whole_picture(hole.place), hole.place, motion
    )
