"""The geometry of a hole, as weights. Corners are numbered as luma blocks are."""

from typing import NamedTuple

import numpy as np

from codec.arrays import Floats, Words
from codec.concealment.best.beliefs import Beliefs
from codec.concealment.blending import Sums, on_all_planes

# The twelve luma blocks around a hole, as (column, row) in blocks from its top left one.
RING = np.array(
    [(x, y) for y in range(-1, 3) for x in range(-1, 3) if x in (-1, 2) or y in (-1, 2)]
)
# The block that each half of a band lies in, side by side.
_HALVES = np.array([(-1, 0), (-1, 1), (2, 0), (2, 1), (0, -1), (1, -1), (0, 2), (1, 2)])
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


class Tables(NamedTuple):
    # How much a block of the ring, and a half of a band, says of each corner.
    ring_reach: Floats
    band_reach: Floats
    # The weight of each pixel of a band, and their sum over one half.
    taper: Words
    taper_sum: float
    # Each corner's share of each pixel, end to end.
    corner_shares: Sums


def _reach(blocks: np.ndarray, locality: float) -> Floats:
    squared_distances = ((blocks[:, np.newaxis] - _CORNERS) ** 2).sum(axis=2)
    # Rounded, so that no machine's own powers show in the pixels.
    return np.round(squared_distances**-locality, 4)


def _shares(side: int, corner: int, smooth: float) -> Floats:
    position = (np.arange(side) + 0.5) / side
    far = (1 - smooth) * position + smooth * position**2 * (3 - 2 * position)
    return np.outer(far if corner & 2 else 1 - far, far if corner & 1 else 1 - far)


def tables_for(beliefs: Beliefs) -> Tables:
    taper = np.rint(32 * beliefs.taper ** np.arange(4)).astype(np.int16)
    shares = [
        on_all_planes(*(_shares(side, c, beliefs.smooth) for side in (16, 8))) for c in range(4)
    ]
    return Tables(
        ring_reach=_reach(RING, beliefs.vector_locality),
        band_reach=_reach(_HALVES, beliefs.error_locality),
        taper=taper.repeat(16),
        taper_sum=8.0 * int(taper.sum()),
        corner_shares=np.concatenate(shares),
    )
