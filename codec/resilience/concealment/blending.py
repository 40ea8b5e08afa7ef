"""A weighted sum of several fillings of a hole.

Sums and weights have 384 entries: the luma's 16×16, then Cb's and Cr's 8×8.
"""

import numpy as np
from numpy.typing import NDArray

from codec.base.jit import inline, step
from codec.dsp.blocks import load_chroma, load_luma, store_chroma, store_luma
from codec.dsp.scratch import scratch
from codec.dsp.vectors import clip, convert, load, repeat, store
from codec.resilience.concealment.holes import Hole

Sums = NDArray[np.int32]

PIXELS = 384
# The weights of each pixel add up to this.
WHOLE_BITS = 12
WHOLE = 1 << WHOLE_BITS


def on_all_planes(luma: NDArray[np.float64], chroma: NDArray[np.float64]) -> Sums:
    """From shares of 1, indexed [row, column]."""
    shares = np.concatenate([luma.ravel(), chroma.ravel(), chroma.ravel()])
    return np.rint(WHOLE * shares).astype(np.int32)


@inline
def clear(sums: Sums) -> None:
    for at in range(0, PIXELS, 64):
        store(sums, at, repeat(0, np.int32, 64))


@step
def add_filling(sums: Sums, hole: Hole, weights: Sums) -> None:
    """Adds what is in the hole now."""
    place, pixels = hole.place, scratch(PIXELS, np.uint8)
    store(pixels, 0, load_luma(hole.picture, place.y * place.width + place.x, place.width))
    store(pixels, 256, load_chroma(hole.picture, place))
    for at in range(0, PIXELS, 64):
        weighted = convert(load(pixels, at, 64), np.int32) * load(weights, at, 64)
        store(sums, at, load(sums, at, 64) + weighted)


@step
def fill_with(hole: Hole, sums: Sums) -> None:
    place, pixels = hole.place, scratch(PIXELS, np.uint8)
    for at in range(0, PIXELS, 64):
        store(
            pixels,
            at,
            convert(clip((load(sums, at, 64) + (WHOLE >> 1)) >> WHOLE_BITS, 0, 255), np.uint8),
        )
    store_luma(hole.picture, place.y * place.width + place.x, place.width, load(pixels, 0, 256))
    store_chroma(hole.picture, place, load(pixels, 256, 128))
