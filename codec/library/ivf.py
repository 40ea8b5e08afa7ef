"""Writes IVF files, for the codecs whose pictures have no start codes."""

import struct
from typing import ClassVar

from codec.library.base import coded_size
from codec.library.codec import LibraryCodec
from codec.library.stream import LibraryStream
from codec.library.syntax.base import StreamSyntax
from codec.model.bitstream import Bitstream


class IvfCodec(LibraryCodec):
    """A library codec whose streams are stored as IVF. A picture has no slices."""

    fourcc: ClassVar[bytes]
    suffixes = (".ivf",)

    def prepare_whole(self, bitstream: Bitstream) -> LibraryStream:
        """Reads only which pictures are key pictures. VP8's headers cost as much as decoding."""
        is_key = [self.is_key(segments[0]) for segments in bitstream.pictures]
        return LibraryStream(self, bitstream, StreamSyntax(bitstream, is_key))

    def as_file(self, bitstream: Bitstream) -> bytes:
        """Returns the pictures as an IVF file. A missing one leaves a gap in the time stamps."""
        frames = [
            struct.pack("<IQ", len(data), timestamp) + data
            for timestamp, segments in enumerate(bitstream.pictures)
            for data in segments
        ]
        header_fields = (
            self.fourcc,
            *coded_size(bitstream.size),
            *bitstream.frame_rate.limit_denominator(1 << 20).as_integer_ratio(),
        )
        header = struct.pack(
            "<4sHH4sHHIIQ", b"DKIF", 0, 32, *header_fields, len(bitstream.pictures)
        )
        return header + b"".join(frames)
