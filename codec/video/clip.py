"""A clip in memory."""

import hashlib
from dataclasses import dataclass
from fractions import Fraction

from codec.arrays import Bytes
from codec.video.size import Size


@dataclass(frozen=True, eq=False)
class Clip:
    size: Size
    # Pictures a second.
    rate: Fraction
    # Read-only, a flat 8-bit 4:2:0 picture to a row.
    pictures: Bytes

    def digest(self) -> str:
        """A hash of the content, whatever file it came from."""
        digest = hashlib.sha256(f"{self.size} {self.rate} ".encode())
        digest.update(self.pictures.data)
        return digest.hexdigest()
