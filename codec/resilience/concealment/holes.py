"""One lost macroblock at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

from codec.base.arrays import Bytes, Records
from codec.base.jit import inline, step, template
from codec.dsp.blocks import Place
from codec.dsp.prediction import Motion, ReferenceList, predict_macroblock, whole_picture
from codec.model.grid import Grid, place_of
from codec.model.macroblock import LOST
from codec.model.receivers import Receivers, reference_list_of

LEFT, RIGHT, ABOVE, BELOW = range(4)
OUTSIDE = -1

_STEPS = ((-1, 0), (1, 0), (0, -1), (0, 1))


class Hole(NamedTuple):
    """A lost macroblock, and what its receiver has."""

    picture: Bytes
    macroblocks: Records
    previous_macroblocks: Records
    reference_list: ReferenceList
    grid: Grid
    number: int
    place: Place


@inline
def hole_at(receivers: Receivers, receiver: int, number: int) -> Hole:
    """A receiver cannot know how a lost picture rounded, so concealment always rounds up."""
    return Hole(
        receivers.current[receiver],
        receivers.macroblock_info[receiver],
        receivers.previous_macroblock_info[receiver],
        reference_list_of(receivers, receiver, 0),
        receivers.grid,
        number,
        place_of(receivers.grid, number),
    )


@template
def fill_each_hole(fill: Callable[[Hole, Any], None], receivers: Receivers, own: Any) -> None:
    """In raster order. `own` is passed on to `fill`."""
    for receiver in range(len(receivers.macroblock_info)):
        macroblocks = receivers.macroblock_info[receiver]
        for number in range(macroblocks.size):
            if macroblocks[number].mode == LOST:
                fill(hole_at(receivers, receiver, number), own)


@inline
def at_offset(hole: Hole, across: int, down: int) -> int:
    """The macroblock so many to the right and below, or OUTSIDE."""
    column, row = (hole.place.x >> 4) + across, (hole.place.y >> 4) + down
    inside = 0 <= column < hole.grid.columns and 0 <= row < hole.grid.rows
    return row * hole.grid.columns + column if inside else OUTSIDE


@inline
def beside(hole: Hole, side: int, distance: int) -> int:
    return at_offset(hole, _STEPS[side][0] * distance, _STEPS[side][1] * distance)


@inline
def arrived(hole: Hole, number: int) -> bool:
    return number != OUTSIDE and hole.macroblocks[number].mode != LOST


@inline
def kept_inside(hole: Hole, motion: Motion) -> Motion:
    """Shortened so as not to leave the picture, whose last line is often dark and would smear."""
    place = hole.place
    vx = min(max(motion.vx, -2 * place.x), 2 * (place.width - 16 - place.x))
    vy = min(max(motion.vy, -2 * place.y), 2 * (place.height - 16 - place.y))
    return Motion(vx, vy, motion.reference)


@step
def copy_along(hole: Hole, motion: Motion) -> None:
    predict_macroblock(
        hole.picture, hole.reference_list, whole_picture(hole.place), hole.place, motion
    )
