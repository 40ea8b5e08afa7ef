"""A picture's luma, predicted along a field. `earlier` holds the references, the newest last."""

import numpy as np

from codec.base.arrays import Bytes, Floats, Integers
from codec.base.jit import kernel
from codec.motion.estimators.base import Field, spread
from codec.motion.estimators.sampling import bilinear


def displaced(earlier: Bytes, dx: Floats, dy: Floats, reference: Integers) -> Floats:
    """Each pixel along its own displacement, into its own reference."""
    out = np.empty(dx.shape)
    _displace(out, earlier, dx, dy, np.ascontiguousarray(reference))
    return out


@kernel
def _displace(out: Floats, earlier: Bytes, dx: Floats, dy: Floats, reference: Integers) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            plane = earlier[len(earlier) - 1 - reference[y, x]]
            out[y, x] = bilinear(plane, x + dx[y, x], y + dy[y, x])


def overlapped(earlier: Bytes, field: Field) -> Floats:
    """Each vector fetches a patch of twice its block's side, under a bilinear window.

    Al-Mualla, Canagarajah and Bull 2002, 4.6.6. So each pixel blends the four nearest blocks'
    predictions. Blocks outside the picture copy the border's vectors.
    """
    side, (height, width) = field.spacing, earlier.shape[1:]
    maps = [spread(np.pad(values, 1, "edge"), side) for values in field[1:4]]
    # How far each row or column has come from one block's centre towards the next.
    down, across = (((np.arange(n) + side // 2) % side + 0.5) / side for n in (height, width))
    blend = np.zeros((height, width))
    for top, row_weights in ((side // 2, 1 - down), (3 * side // 2, down)):
        for left, column_weights in ((side // 2, 1 - across), (3 * side // 2, across)):
            vx, vy, reference = (each[top : top + height, left : left + width] for each in maps)
            prediction = displaced(earlier, vx / 2, vy / 2, reference)
            blend += np.outer(row_weights, column_weights) * prediction
    return blend
