"""Block matching: all that searches share. A search only chooses which positions to try."""

from collections.abc import Callable
from typing import NamedTuple

from codec.arrays import Records
from codec.h263.formats import place_of
from codec.h263.motion import component_bits, predict_vector
from codec.jit import inline, step, template
from codec.pixels.blocks import Place
from codec.pixels.differences import absolute_error
from codec.pixels.prediction import predict_luma
from codec.search.base import Scene


class Target(NamedTuple):
    """The macroblock being matched. The predicted vector counts half pixels."""

    macroblock: int
    place: Place
    predicted_x: int
    predicted_y: int
    reach: int


class Best(NamedTuple):
    """The cheapest vector so far, in half pixels."""

    vx: int
    vy: int
    cost: int


@inline
def _bits_cost(scene: Scene, target: Target, vx: int, vy: int) -> int:
    bits = component_bits(vx, target.predicted_x) + component_bits(vy, target.predicted_y)
    return scene.bit_cost * bits


@inline
def _inside(place: Place, vx: int, vy: int) -> bool:
    """Baseline H.263 predicts from inside the picture only."""
    x, y = 2 * place.x + vx, 2 * place.y + vy
    return 0 <= x <= 2 * (place.width - 16) and 0 <= y <= 2 * (place.height - 16)


@step
def consider(scene: Scene, target: Target, best: Best, dx: int, dy: int) -> Best:
    """The cheaper of `best` and the whole-pel displacement (dx, dy), if that is allowed."""
    place = target.place
    if max(abs(dx), abs(dy)) > target.reach or not _inside(place, 2 * dx, 2 * dy):
        return best
    at = place.y * place.width + place.x
    moved = at + dy * place.width + dx
    cost = absolute_error(scene.source, at, scene.reference, moved, place.width)
    cost += _bits_cost(scene, target, 2 * dx, 2 * dy)
    if dx == 0 and dy == 0:
        cost -= scene.zero_bonus
    return Best(2 * dx, 2 * dy, cost) if cost < best.cost else best


@step
def _refine_to_half_pel(scene: Scene, target: Target, whole: Best) -> Best:
    place, best = target.place, whole
    at = place.y * place.width + place.x
    for vy in range(whole.vy - 1, whole.vy + 2):
        for vx in range(whole.vx - 1, whole.vx + 2):
            if (vx | vy) & 1 and _inside(place, vx, vy):
                predict_luma(scene.canvas, scene.reference, place, vx, vy)
                cost = absolute_error(scene.source, at, scene.canvas, at, place.width)
                cost += _bits_cost(scene, target, vx, vy)
                if cost < best.cost:
                    best = Best(vx, vy, cost)
    return best


@template
def match_each_macroblock(
    improve: Callable[[Scene, Records, Target, Best], Best],
    scene: Scene,
    matches: Records,
    reach: int,
    half_pel: bool,
) -> None:
    """Starts each macroblock from the zero vector, and lets `improve` look for a better one."""
    for index in range(matches.size):
        first = scene.segment_start[index]
        predicted_x, predicted_y = predict_vector(matches, index, scene.grid.columns, first)
        target = Target(index, place_of(scene.grid, index), predicted_x, predicted_y, reach)
        best = improve(scene, matches, target, consider(scene, target, Best(0, 0, 1 << 62), 0, 0))
        if half_pel:
            best = _refine_to_half_pel(scene, target, best)
        match = matches[index]
        match.vx, match.vy = best.vx, best.vy
        match.error = best.cost - _bits_cost(scene, target, best.vx, best.vy)
