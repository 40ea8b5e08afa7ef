"""Predicts a picture's luma from a motion field, with bilinear interpolation.

`earlier` is (pictures, height, width), and holds the reference pictures with the newest last.
Reference index 0 means the newest.
"""

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers
from codec.base.jit import kernel
from codec.motion.estimators.base import MotionField, upsample
from codec.motion.estimators.sampling import bilinear


def displaced(earlier: Bytes, dx: Floats, dy: Floats, reference: Integers) -> Floats:
    """Returns the prediction in which each pixel has its own displacement and reference picture.

    `dx`, `dy`, `reference` and the result are (height, width). Displacements are in pixels.
    """
    out = np.empty(dx.shape)
    _displace(out, earlier, dx, dy, np.ascontiguousarray(reference))
    return out


@kernel
def _displace(out: Floats, earlier: Bytes, dx: Floats, dy: Floats, reference: Integers) -> None:
    """Writes the prediction that `displaced` returns into `out`, which is (height, width)."""
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            plane = earlier[len(earlier) - 1 - reference[y, x]]
            out[y, x] = bilinear(plane, x + dx[y, x], y + dy[y, x])


def overlapped(earlier: Bytes, field: MotionField) -> Floats:
    """Returns the (height, width) prediction by overlapped block motion compensation (OBMC).

    Al-Mualla, Canagarajah and Bull 2002, 4.6.6. Each vector predicts a patch of twice its block's
    side, weighted by a bilinear window, so each pixel blends the four nearest blocks' predictions.
    Blocks outside the picture copy the vectors at its border.
    """
    side = field.spacing
    (height, width) = earlier.shape[1:]
    padded_maps = [upsample(np.pad(values, 1, "edge"), side) for values in field[1:4]]
    # These say how far each row or column lies from one block's centre towards the next, 0 to 1.
    y_fractions, x_fractions = (
        ((np.arange(n) + side // 2) % side + 0.5) / side for n in (height, width)
    )
    blend = np.zeros((height, width))
    for top, row_weights in ((side // 2, 1 - y_fractions), (3 * side // 2, y_fractions)):
        for left, column_weights in ((side // 2, 1 - x_fractions), (3 * side // 2, x_fractions)):
            vx, vy, reference = (
                values[top : top + height, left : left + width] for values in padded_maps
            )
            prediction = displaced(earlier, vx / 2, vy / 2, reference)
            blend += np.outer(row_weights, column_weights) * prediction
    return blend
