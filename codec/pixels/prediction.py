"""Motion-compensated prediction at half-pel accuracy (H.263, 6.1).

Vectors count half pixels. Beyond the picture's edge, the edge pixel repeats.
"""

from collections.abc import Callable

import numpy as np

from codec.arrays import Bytes
from codec.jit import inline, step
from codec.pixels.blocks import Place
from codec.pixels.scratch import scratch
from codec.pixels.vectors import Vector, convert, load, repeat, store

_PATCH_STRIDE = 48
_PATCH_SIZE = 17 * _PATCH_STRIDE


def _block_predictor(side: int) -> Callable[[Bytes, Bytes, int, Place, int, int], None]:
    """Prediction of `side`×`side` pixels in one plane. A row is one vector."""

    @inline
    def pair_sum(pixels: Bytes, at: int, gap: int) -> Vector:
        first = convert(load(pixels, at, side), np.uint16)
        return first + convert(load(pixels, at + gap, side), np.uint16)

    @inline
    def interpolate(
        out: Bytes, to: int, width: int, pixels: Bytes, at: int, stride: int, vx: int, vy: int
    ) -> None:
        if vx & vy & 1:
            upper = pair_sum(pixels, at, 1)
            for row in range(side):
                lower = pair_sum(pixels, at + (row + 1) * stride, 1)
                store(out, to + row * width, convert((upper + lower + 2) >> 2, np.uint8))
                upper = lower
        else:
            # A whole-pel vector averages a pixel with itself: cheaper than one more branch.
            gap = (vx & 1) + (vy & 1) * stride
            for row in range(side):
                mean = (pair_sum(pixels, at + row * stride, gap) + 1) >> 1
                store(out, to + row * width, convert(mean, np.uint8))

    @step
    def across_edge(out: Bytes, reference: Bytes, plane: int, at: Place, vx: int, vy: int) -> None:
        left, top = at.x + (vx >> 1), at.y + (vy >> 1)
        inside = min(max(left, 0), at.width - side)
        after = min(inside + side, at.width - 1)
        # Each row of the patch is the nearest pixels inside, between repeats of its two ends.
        patch = scratch(_PATCH_SIZE, np.uint8)
        for row in range(side + 1):
            line = plane + min(max(top + row, 0), at.height - 1) * at.width
            to = row * _PATCH_STRIDE
            store(patch, to, repeat(reference[line + inside], np.uint8, side))
            store(patch, to + side, load(reference, line + inside, side))
            store(patch, to + 2 * side, repeat(reference[line + after], np.uint8, side))
        start = side + min(max(left - inside, -side), side - 1)
        to = plane + at.y * at.width + at.x
        interpolate(out, to, at.width, patch, start, _PATCH_STRIDE, vx, vy)

    @inline
    def predict(out: Bytes, reference: Bytes, plane: int, at: Place, vx: int, vy: int) -> None:
        x, y = 2 * at.x + vx, 2 * at.y + vy
        if (x | y | (2 * (at.width - side) - x) | (2 * (at.height - side) - y)) < 0:
            across_edge(out, reference, plane, at, vx, vy)
        else:
            to = plane + at.y * at.width + at.x
            start = plane + (y >> 1) * at.width + (x >> 1)
            interpolate(out, to, at.width, reference, start, at.width, vx, vy)

    return predict


_predict_16 = _block_predictor(16)
_predict_8 = _block_predictor(8)


@inline
def predict_luma(out: Bytes, reference: Bytes, place: Place, vx: int, vy: int) -> None:
    """Writes a macroblock's luma prediction at its place in `out`."""
    _predict_16(out, reference, 0, place, vx, vy)


@inline
def predict_macroblock(out: Bytes, reference: Bytes, place: Place, vx: int, vy: int) -> None:
    """Writes a macroblock's prediction, chroma included, at its place in `out`."""
    predict_luma(out, reference, place, vx, vy)
    half = Place(place.x >> 1, place.y >> 1, place.width >> 1, place.height >> 1)
    # Halving a vector gives quarter pixels, which move to the half pixel between two whole ones.
    cx, cy = (vx >> 1) | (vx & 1), (vy >> 1) | (vy & 1)
    for plane in range(4, 6):
        _predict_8(out, reference, plane * half.width * half.height, half, cx, cy)
