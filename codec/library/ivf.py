"""The IVF file, for codecs whose pictures have no start codes."""

import struct
from collections.abc import Sequence
from fractions import Fraction
from typing import ClassVar

from codec.library.base import coded_size
from codec.library.codec import LibraryCodec
from codec.video.size import Size


class IvfCodec(LibraryCodec):
    """A picture is one segment."""

    fourcc: ClassVar[bytes]
    suffixes = (".ivf",)

    def as_file(self, pictures: Sequence[bytes], size: Size, frame_rate: Fraction) -> bytes:
        """Time stamps keep the places of pictures that are missing."""
        frames = [
            struct.pack("<IQ", len(data), at) + data for at, data in enumerate(pictures) if data
        ]
        facts = (
            self.fourcc,
            *coded_size(size),
            *frame_rate.limit_denominator(1 << 20).as_integer_ratio(),
        )
        return struct.pack("<4sHH4sHHIIQ", b"DKIF", 0, 32, *facts, len(pictures)) + b"".join(frames)
