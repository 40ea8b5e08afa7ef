"""Blends several predictions of a lost macroblock, with a fixed-point weight for each pixel.

Arrays of sums and of weights are int32 with 384 entries: the 16×16 luma pixels, then the 8×8 of Cb
and the 8×8 of Cr. A weight of 1 is `UNIT_WEIGHT`.
"""

import numpy as np
from numpy.typing import NDArray

from codec.base.jit import inline, subroutine
from codec.dsp.blocks import load_chroma, load_luma, store_chroma, store_luma
from codec.dsp.scratch import scratch
from codec.dsp.simd import clip, convert, load, repeat, store
from codec.resilience.concealment.holes import Hole

Sums = NDArray[np.int32]

PIXELS = 384
# At each pixel, the weights of all the predictions add up to UNIT_WEIGHT.
WEIGHT_BITS = 12
UNIT_WEIGHT = 1 << WEIGHT_BITS


def fixed_point_weights(luma: NDArray[np.float64], chroma: NDArray[np.float64]) -> Sums:
    """Returns 384 fixed-point weights, from (16, 16) luma and (8, 8) chroma weights of 0 to 1."""
    shares = np.concatenate([luma.ravel(), chroma.ravel(), chroma.ravel()])
    return np.rint(UNIT_WEIGHT * shares).astype(np.int32)


@inline
def clear_sums(sums: Sums) -> None:
    """Sets all 384 `sums` to zero."""
    for at in range(0, PIXELS, 64):
        store(sums, at, repeat(0, np.int32, 64))


@subroutine
def add_prediction(sums: Sums, hole: Hole, weights: Sums) -> None:
    """Adds the pixels that are now in the hole, times `weights`, to `sums` in place."""
    place = hole.place
    pixels = scratch(PIXELS, np.uint8)
    store(pixels, 0, load_luma(hole.picture, place.y * place.width + place.x, place.width))
    store(pixels, 256, load_chroma(hole.picture, place))
    for at in range(0, PIXELS, 64):
        weighted = convert(load(pixels, at, 64), np.int32) * load(weights, at, 64)
        store(sums, at, load(sums, at, 64) + weighted)


@subroutine
def store_blend(hole: Hole, sums: Sums) -> None:
    """Writes `sums` into the hole, rounded to whole pixel values and clipped to 0 to 255."""
    place = hole.place
    pixels = scratch(PIXELS, np.uint8)
    for at in range(0, PIXELS, 64):
        rounded = (load(sums, at, 64) + (UNIT_WEIGHT >> 1)) >> WEIGHT_BITS
        store(pixels, at, convert(clip(rounded, 0, 255), np.uint8))
    store_luma(hole.picture, place.y * place.width + place.x, place.width, load(pixels, 0, 256))
    store_chroma(hole.picture, place, load(pixels, 256, 128))
