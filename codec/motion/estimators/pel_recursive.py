"""Pel-recursive motion estimation, which gives a dense motion field."""

from dataclasses import dataclass

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers
from codec.base.jit import kernel, subroutine
from codec.motion.estimators.base import Estimator, MotionField
from codec.motion.estimators.sampling import bilinear, pixel
from codec.motion.search.context import SearchContext, SearchLimits, SearchResults, luma_planes

_EPSILON = 1 / 1024
# The step is at most the inverse of this times the mean squared gradient.
_DAMPING = 2
_ITERATIONS = 5
_CENTRED_AREA = np.array([(dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1)])
_CAUSAL_AREA = np.array([(dx, dy) for dy in (-2, -1, 0) for dx in range(-2, 3 if dy else 0)])


@dataclass(frozen=True)
class PelRecursive(Estimator):
    """Finds each pixel's vector by five steps of steepest descent from the previous pixel's.

    Al-Mualla, Canagarajah and Bull 2002, (4.20), with ε = 1/1024 over 3×3 pixels. The causal form
    uses only those pixels of a 5×5 area that a decoder already has, and so sends no vectors. Each
    row starts from the zero vector. That ε overshoots at sharp edges, so here it is at most half
    the inverse of the mean squared gradient.
    """

    ignored_options = frozenset({"block", "criterion", "overlapped", "references"})
    causal: bool

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> MotionField:
        current, previous = luma_planes(search_context)[:2]
        vectors = np.empty((2, *current.shape))
        _estimate_pixels(
            current,
            previous,
            _CAUSAL_AREA if self.causal else _CENTRED_AREA,
            search_context.limits,
            vectors,
        )
        precision = 1 if search_context.limits.half_pel else 2
        vx, vy = np.rint(2 * vectors / precision).astype(np.int64) * precision
        return MotionField(1, vx, vy, np.zeros_like(vx), sent=not self.causal)


@subroutine
def _update(
    current: Bytes, previous: Bytes, area: Integers, x: int, y: int, dx: float, dy: float
) -> tuple[float, float]:
    """Returns the displacement (dx, dy) of pixel (x, y), in pixels, after one step of descent.

    The step reduces the squared displaced frame difference over `area`, which is (points, 2)
    offsets from the pixel.
    """
    sum_x = sum_y = 0.0
    gradient_energy = 0.0
    for point in range(len(area)):
        near_x, near_y = x + area[point, 0], y + area[point, 1]
        if 0 <= near_x < current.shape[1] and 0 <= near_y < current.shape[0]:
            error = current[near_y, near_x] - bilinear(previous, near_x + dx, near_y + dy)
            reference_x, reference_y = near_x + round(dx), near_y + round(dy)
            gradient_x = (
                pixel(previous, reference_x + 1, reference_y)
                - pixel(previous, reference_x - 1, reference_y)
            ) / 2
            gradient_y = (
                pixel(previous, reference_x, reference_y + 1)
                - pixel(previous, reference_x, reference_y - 1)
            ) / 2
            sum_x, sum_y = sum_x + error * gradient_x, sum_y + error * gradient_y
            gradient_energy += gradient_x * gradient_x + gradient_y * gradient_y
    weight = 1 / max(len(area) / _EPSILON, _DAMPING * gradient_energy)
    return dx + weight * sum_x, dy + weight * sum_y


@kernel
def _estimate_pixels(
    current: Bytes, previous: Bytes, area: Integers, limits: SearchLimits, vectors: Floats
) -> None:
    """Writes each pixel's displacement into `vectors`: (2, height, width), x then y, in pixels.

    `current` and `previous` are (height, width) luma planes. `area` is (points, 2), x then y.
    """
    height, width = current.shape
    reach = limits.search_range
    overhang = limits.overhang
    for y in range(height):
        dx, dy = 0.0, 0.0
        for x in range(width):
            for _ in range(_ITERATIONS):
                dx, dy = _update(current, previous, area, x, y, dx, dy)
                dx = min(max(dx, -reach, -x - overhang), reach, width - 1 - x + overhang)
                dy = min(max(dy, -reach, -y - overhang), reach, height - 1 - y + overhang)
            vectors[0, y, x] = dx
            vectors[1, y, x] = dy
