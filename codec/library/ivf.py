"""Writes IVF files, for the codecs whose pictures have no start codes."""

import struct
from collections.abc import Sequence
from fractions import Fraction
from typing import ClassVar

from codec.library.base import coded_size
from codec.library.codec import LibraryCodec
from codec.video.size import Size


class IvfCodec(LibraryCodec):
    """A library codec whose streams are stored as IVF. Each picture is a single segment."""

    fourcc: ClassVar[bytes]
    suffixes = (".ivf",)

    def as_file(self, pictures: Sequence[bytes], size: Size, frame_rate: Fraction) -> bytes:
        """Returns the pictures as an IVF file. A missing one leaves a gap in the time stamps."""
        frames = [
            struct.pack("<IQ", len(data), timestamp) + data
            for timestamp, data in enumerate(pictures)
            if data
        ]
        header_fields = (
            self.fourcc,
            *coded_size(size),
            *frame_rate.limit_denominator(1 << 20).as_integer_ratio(),
        )
        header = struct.pack("<4sHH4sHHIIQ", b"DKIF", 0, 32, *header_fields, len(pictures))
        return header + b"".join(frames)
