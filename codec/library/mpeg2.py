"""Describes how to read MPEG-2 video, which simctl sends from a user's file and never encodes."""

from collections.abc import Sequence
from typing import Any, NoReturn

import av

from codec.base.features import Capability
from codec.interface.codec import Codec, EncoderConfig
from codec.interface.settings import CommonSettings
from codec.library.base import DecodingLibrary, FilePictures
from codec.library.stream import LibraryStream
from codec.library.syntax.mpeg2 import Mpeg2Syntax, pictures_in
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture
from codec.model.grid import Grid
from codec.video.size import Size


class Mpeg2(DecodingLibrary, Codec[CommonSettings]):
    """MPEG-2 video (H.262). FFmpeg's decoder conceals lost slices."""

    title = "MPEG-2"
    offers = (Capability.OWN_CONCEALMENT,)
    decoder_name = "mpeg2video"
    has_own_concealment = True
    suffixes = (".m2v",)

    def payload_headers(self, temporal_layers: int) -> tuple[int, int]:
        """Every packet has the video-specific header of RFC 2250."""
        return 4, 4

    def read_pictures(self, packets: Sequence["av.Packet[Any]"]) -> FilePictures:
        data = b"".join(map(bytes, packets))
        pictures, unreadable = pictures_in(data)
        if pictures and b"\0\0\1\xb3" not in pictures[0][0]:
            # A container may keep the sequence header apart.
            sequence = packets[0].stream.codec_context.extradata or b""
            pictures[0] = (sequence + pictures[0][0], *pictures[0][1:])
        return FilePictures(pictures, unreadable=unreadable)

    def read_syntax(self, bitstream: Bitstream) -> Mpeg2Syntax:
        return Mpeg2Syntax(bitstream)

    def grid(self, size: Size) -> Grid:
        return Grid.of_rows(size)

    def encoder(self, settings: CommonSettings, config: EncoderConfig) -> NoReturn:
        raise TypeError("MPEG-2 is only ever copied")

    def prepare(
        self, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> LibraryStream:
        return LibraryStream(self, bitstream)
