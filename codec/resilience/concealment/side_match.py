"""Measures how well a prediction of a lost macroblock matches the pixels around it.

This is boundary matching, as in Al-Mualla, Canagarajah and Bull 2002, 9.7.2.
"""

from typing import Literal

from pydantic import Field

from codec.base.arrays import Bytes
from codec.base.jit import inline, subroutine
from codec.dsp.differences import absolute_error
from codec.dsp.prediction import FourMotions, Motion, predict_luma, whole_picture
from codec.dsp.simd import load, rectangle
from codec.resilience.concealment.holes import (
    ABOVE,
    BELOW,
    LEFT,
    OUTSIDE,
    RIGHT,
    Hole,
    arrived,
    neighbour_on_side,
)
from codec.resilience.concealment.temporal import FromNeighbours

_load_column, _ = rectangle(16, 1)


class MatchesBoundary(FromNeighbours):
    """A method that chooses among the neighbours' vectors by boundary matching."""

    sides: Literal["arrived", "all"] = Field(
        "arrived",
        description="the sides of a hole that are matched: those whose neighbour arrived, or all "
        "as in the book",
    )

    @property
    def matches_all_sides(self) -> bool:
        return self.sides == "all"


@inline
def _edge_error(hole: Hole, side: int, inner: int, pixels: Bytes, outer: int) -> int:
    """Returns the SAD between the hole's edge at offset `inner`, and `pixels` at `outer`."""
    if side in (ABOVE, BELOW):
        return absolute_error(load(pixels, outer, 16), load(hole.picture, inner, 16))
    width = hole.place.width
    return absolute_error(
        _load_column(pixels, outer, width), _load_column(hole.picture, inner, width)
    )


@subroutine
def side_mismatch(hole: Hole, all_sides: bool) -> int:
    """Returns the SAD between the hole's outermost luma pixels and the pixels next to them.

    A side whose neighbour is lost counts only with `all_sides`. Such a neighbour to the left or
    above is already concealed. For one to the right or below, the newest reference stands in.
    """
    picture = hole.picture
    width = hole.place.width
    at = hole.place.y * width + hole.place.x
    error = 0
    for side, inner, outer in (
        (LEFT, at, at - 1),
        (RIGHT, at + 15, at + 16),
        (ABOVE, at, at - width),
        (BELOW, at + 15 * width, at + 16 * width),
    ):
        neighbour = neighbour_on_side(hole, side, 1)
        if arrived(hole, neighbour) or (all_sides and OUTSIDE < neighbour < hole.number):
            error += _edge_error(hole, side, inner, picture, outer)
        elif all_sides and neighbour != OUTSIDE:
            pixels, starts = hole.reference_list.pixels, hole.reference_list.starts
            error += _edge_error(hole, side, inner, pixels, starts[0] + outer)
    return error


@subroutine
def best_matching(hole: Hole, candidates: FourMotions, all_sides: bool) -> Motion:
    """Returns the candidate vector with the least `side_mismatch`, or the earliest of equals.

    It may overwrite the hole's luma with trial predictions.
    """
    best = candidates[0]
    least_error = -1
    if best == candidates[1] and best == candidates[2] and best == candidates[3]:
        return best
    for number in range(4):
        motion = candidates[number]
        is_duplicate = False
        for earlier in range(number):
            is_duplicate |= candidates[earlier] == motion
        if not is_duplicate:
            predict_luma(
                hole.picture, hole.reference_list, whole_picture(hole.place), hole.place, motion
            )
            error = side_mismatch(hole, all_sides)
            if least_error < 0 or error < least_error:
                best = motion
                least_error = error
    return best
