"""Turns pictures upright.

Phones store pictures as the sensor gave them, with a display matrix that players apply.
"""

import logging
from typing import NamedTuple, cast

import av
import numpy as np

from codec.base.arrays import Bytes
from codec.video.size import Size

logger = logging.getLogger(__name__)

# Of a matrix's terms, one below this share of the largest counts as 0: about a degree.
_NEGLIGIBLE = 0.02


class Orientation(NamedTuple):
    """An orientation is a quarter turn or mirroring, made of these three steps in this order."""

    transposes: bool = False
    flips_rows: bool = False
    flips_columns: bool = False

    @classmethod
    def of(cls, frame: av.VideoFrame, name: str) -> "Orientation":
        """Reads a frame's display matrix. Any other rotation gets a warning, and is ignored."""
        if (side_data := frame.side_data.get("DISPLAYMATRIX")) is None:
            return cls()
        # A stored (x, y) is shown at (ax + cy, bx + dy): ISO/IEC 14496-12, 6.2.2.
        terms = np.frombuffer(cast(bytes, side_data), np.int32)[[0, 1, 3, 4]].astype(np.float64)
        a, b, c, d = np.where(np.abs(terms) > _NEGLIGIBLE * np.abs(terms).max(), terms, 0).tolist()
        if not b and not c:
            return cls(False, d < 0, a < 0)
        if not a and not d:
            return cls(True, b < 0, c < 0)
        logger.warning("%s asks for a rotation by %d°, which is not applied.", name, frame.rotation)
        return cls()

    def size(self, size: Size) -> Size:
        """Returns the size that a stored picture has once it is upright."""
        return Size(size.height, size.width) if self.transposes else size

    def applied(self, plane: Bytes) -> Bytes:
        """Returns an upright view of a plane."""
        plane = plane.T if self.transposes else plane
        return plane[:: -1 if self.flips_rows else 1, :: -1 if self.flips_columns else 1]

    def undone(self, plane: Bytes) -> Bytes:
        """Returns a view of an upright plane as it was stored."""
        plane = plane[:: -1 if self.flips_rows else 1, :: -1 if self.flips_columns else 1]
        return plane.T if self.transposes else plane
