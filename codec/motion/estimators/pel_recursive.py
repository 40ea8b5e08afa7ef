from dataclasses import dataclass

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers
from codec.base.jit import kernel, step
from codec.motion.estimators.base import Estimator, Field
from codec.motion.estimators.sampling import bilinear, pixel
from codec.motion.search.context import SearchContext, SearchLimits, SearchResults, luma_planes

_STEP = 1 / 1024
_CAUTION = 2
_ITERATIONS = 5
_AROUND = np.array([(dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1)])
_BEFORE = np.array([(dx, dy) for dy in (-2, -1, 0) for dx in range(-2, 3 if dy else 0)])


@dataclass(frozen=True)
class PelRecursive(Estimator):
    """A vector for each pixel: five steps of steepest descent from that of the pixel before.

    Al-Mualla, Canagarajah and Bull 2002, (4.20), with ε = 1/1024 over 3×3 pixels. The causal form
    looks only at those of 5×5 that a decoder already has, and so sends no vectors. A row starts
    from zero. That ε overshoots at sharp edges, so here it is at most half the inverse of the
    mean squared gradient.
    """

    ignores = frozenset({"block", "criterion", "overlapped", "references"})
    causal: bool

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> Field:
        current, previous = luma_planes(search_context)[:2]
        vectors = np.empty((2, *current.shape))
        _descend(
            current, previous, _BEFORE if self.causal else _AROUND, search_context.limits, vectors
        )
        unit = 1 if search_context.limits.half_pel else 2
        vx, vy = np.rint(2 * vectors / unit).astype(np.int64) * unit
        return Field(1, vx, vy, np.zeros_like(vx), sent=not self.causal)


@step
def _update(
    current: Bytes, previous: Bytes, area: Integers, x: int, y: int, dx: float, dy: float
) -> tuple[float, float]:
    sum_x = sum_y = steepness = 0.0
    for point in range(len(area)):
        near_x, near_y = x + area[point, 0], y + area[point, 1]
        if 0 <= near_x < current.shape[1] and 0 <= near_y < current.shape[0]:
            error = current[near_y, near_x] - bilinear(previous, near_x + dx, near_y + dy)
            at_x, at_y = near_x + round(dx), near_y + round(dy)
            across = (pixel(previous, at_x + 1, at_y) - pixel(previous, at_x - 1, at_y)) / 2
            down = (pixel(previous, at_x, at_y + 1) - pixel(previous, at_x, at_y - 1)) / 2
            sum_x, sum_y = sum_x + error * across, sum_y + error * down
            steepness += across * across + down * down
    weight = 1 / max(len(area) / _STEP, _CAUTION * steepness)
    return dx + weight * sum_x, dy + weight * sum_y


@kernel
def _descend(
    current: Bytes, previous: Bytes, area: Integers, limits: SearchLimits, vectors: Floats
) -> None:
    (height, width), reach, beyond = current.shape, limits.reach, limits.overhang
    for y in range(height):
        dx, dy = 0.0, 0.0
        for x in range(width):
            for _ in range(_ITERATIONS):
                dx, dy = _update(current, previous, area, x, y, dx, dy)
                dx = min(max(dx, -reach, -x - beyond), reach, width - 1 - x + beyond)
                dy = min(max(dy, -reach, -y - beyond), reach, height - 1 - y + beyond)
            vectors[0, y, x], vectors[1, y, x] = dx, dy
