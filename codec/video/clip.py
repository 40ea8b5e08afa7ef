"""A clip in memory."""

import hashlib
from dataclasses import dataclass
from fractions import Fraction

from codec.base.arrays import Bytes
from codec.video.display import Display
from codec.video.size import Size


@dataclass(frozen=True, eq=False)
class Clip:
    size: Size
    # Pictures a second.
    frame_rate: Fraction
    # Read-only, a flat 8-bit 4:2:0 picture to a row.
    pictures: Bytes
    display: Display = Display()  # noqa: RUF009 (immutable)
    # The bits a second of the file that it came from, if that was coded with loss.
    source_bitrate: float | None = None

    def digest(self) -> str:
        """A hash of all that results depend on, whatever file it came from."""
        digest = hashlib.sha256(f"{self.size} {self.frame_rate} ".encode())
        digest.update(self.pictures.data)
        return digest.hexdigest()
