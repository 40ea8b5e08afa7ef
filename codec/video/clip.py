"""Defines the clip, which is decoded source video."""

import hashlib
from dataclasses import dataclass, replace
from fractions import Fraction

from codec.base.arrays import Integers
from codec.video.display import Display
from codec.video.pictures import Pictures
from codec.video.size import Size


@dataclass(frozen=True, eq=False)
class Clip:
    """A clip is a sequence of 8-bit 4:2:0 pictures of one size, with a frame rate."""

    size: Size
    # This is in pictures a second.
    frame_rate: Fraction
    # These are read-only. Those of a large clip are in a file, and are no array.
    pictures: Pictures
    display: Display = Display()  # noqa: RUF009 (immutable)
    # This is the source file's bit rate in bits a second, if its codec is lossy.
    source_bitrate: float | None = None

    def digest(self) -> str:
        """Returns a hash of what results depend on: the size, the frame rate and the pixels."""
        digest = hashlib.sha256(f"{self.size} {self.frame_rate} ".encode())
        for picture in self.pictures:
            digest.update(picture.data)
        return digest.hexdigest()

    def scored(self, unscored: int) -> slice | Integers:
        """Returns the index of the pictures that are scored, of which the first so many are not."""
        return slice(unscored, None)

    def encoding_sample(self, count: int) -> "Clip":
        """Returns a clip of the first `count` pictures, as a sample to encode."""
        return replace(self, pictures=self.pictures[:count])
