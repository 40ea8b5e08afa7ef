"""A hole's surroundings, as weights. Corners are numbered as luma blocks are."""

import numpy as np

from codec.base.arrays import Floats, Integers
from codec.resilience.concealment.best.beliefs import ERROR_LOCALITY, VECTOR_LOCALITY
from codec.resilience.concealment.blending import on_all_planes

# Blocks as (column, row) from the hole's top left one: the twelve around it; the one that each half
# of each band lies in; and its own.
RING = np.array(
    [(x, y) for y in range(-1, 3) for x in range(-1, 3) if x in (-1, 2) or y in (-1, 2)]
)
_HALVES = np.array([(-1, 0), (-1, 1), (2, 0), (2, 1), (0, -1), (1, -1), (0, 2), (1, 2)])
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


def _reach(blocks: Integers, locality: float) -> Floats:
    distances = np.linalg.norm(blocks[:, np.newaxis] - _CORNERS, axis=2)
    # Rounded, so that no machine's own powers show in the pixels.
    reach: Floats = np.round(distances**-locality, 4)
    return reach


def _shares(side: int, corner: int) -> Floats:
    far = (np.arange(side) + 0.5) / side
    return np.outer(far if corner & 2 else 1 - far, far if corner & 1 else 1 - far)


# How much each block of the ring, and each half of a band, says of each corner.
RING_REACH = _reach(RING, VECTOR_LOCALITY)
BAND_REACH = _reach(_HALVES, ERROR_LOCALITY)
# Each corner's share of each pixel, end to end.
CORNER_SHARES = np.concatenate([on_all_planes(_shares(16, c), _shares(8, c)) for c in range(4)])
