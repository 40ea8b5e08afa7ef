"""Computes the weights that depend only on position in and around a lost macroblock.

The hole's four corners are numbered like its luma blocks, in raster order.
"""

import numpy as np

from codec.base.arrays import Floats, Integers
from codec.resilience.concealment.best.constants import ERROR_LOCALITY, VECTOR_LOCALITY
from codec.resilience.concealment.blending import fixed_point_weights

# Positions are (column, row) in 8×8 blocks, from the hole's top left block. The ring is the twelve
# blocks around the hole.
RING = np.array(
    [(x, y) for y in range(-1, 3) for x in range(-1, 3) if x in (-1, 2) or y in (-1, 2)]
)
# These are the blocks in which the two halves of each band lie.
_HALVES = np.array([(-1, 0), (-1, 1), (2, 0), (2, 1), (0, -1), (1, -1), (0, 2), (1, 2)])
# These are the hole's own four blocks.
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


def _corner_weights(blocks: Integers, locality: float) -> Floats:
    """Returns 1 / distance^`locality` from each block to each corner, as (blocks, 4)."""
    distances = np.linalg.norm(blocks[:, np.newaxis] - _CORNERS, axis=2)
    # The weights are rounded so that the pixels do not depend on the machine's maths library.
    weights: Floats = np.round(distances**-locality, 4)
    return weights


def _corner_shares(size: int, corner: int) -> Floats:
    """Returns a corner's bilinear weight at each pixel of a `size` × `size` block."""
    position = (np.arange(size) + 0.5) / size
    return np.outer(
        position if corner & 2 else 1 - position, position if corner & 1 else 1 - position
    )


# These are the weights, at each corner, of the ring's blocks (12, 4) and of the half bands (8, 4).
RING_WEIGHTS = _corner_weights(RING, VECTOR_LOCALITY)
BAND_WEIGHTS = _corner_weights(_HALVES, ERROR_LOCALITY)
# These are each corner's fixed-point weights at the hole's 384 pixels, one corner after another.
CORNER_SHARES = np.concatenate(
    [fixed_point_weights(_corner_shares(16, c), _corner_shares(8, c)) for c in range(4)]
)
