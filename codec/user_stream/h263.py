"""Splits a user's H.263 stream into segments, and gives it to our decoder or to FFmpeg's."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.base.errors import VideoError
from codec.base.features import Capability
from codec.h263.codec import H263
from codec.h263.decoder.parsed_stream import ParsedStream
from codec.h263.decoder.stream_file import read_stream
from codec.h263.syntax.segment_headers import find_segments
from codec.interface.stream import PreparedStream
from codec.library.base import DecodingLibrary
from codec.library.stream import LibraryStream
from codec.library.syntax.base import StreamSyntax
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture
from codec.model.decoding import DecodedPicture, ReceivedStream
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.size import Size

BY_SIMCTL = "h263-file"
BY_FFMPEG = "h263-ffmpeg"


def read_h263(path: Path) -> tuple[Size, list[tuple[bytes, ...]]]:
    """Returns the picture size of an H.263 file, and the segments of each of its pictures."""
    stream = read_stream(path)
    if stream.is_damaged():
        raise VideoError(f"{path} is truncated or damaged: some of its macroblocks are missing.")
    return stream.format.size, [_segments(data) for data in stream.pictures if data]


def _segments(picture: bytes) -> tuple[bytes, ...]:
    """Cuts a picture at its start codes. Each piece is padded to whole bytes, as in a packet."""
    bits = np.unpackbits(np.frombuffer(picture, np.uint8))
    starts = find_segments(picture)["start"].tolist()
    return tuple(
        np.packbits(bits[start:end]).tobytes() for start, end in pairwise([*starts, len(bits)])
    )


class _PlainStream(ParsedStream):
    """Every trial parses the bytes that it received.

    The shortcuts work out what a receiver infers about a lost picture header, and that is proven
    only for the headers that simctl's own encoder writes.
    """

    def batch_size(self, cache_bytes: int) -> int:
        return 1

    def decode(
        self, received: ReceivedStream, settings: DecoderSettings, plainly: bool = False
    ) -> Iterator[DecodedPicture]:
        return super().decode(received, settings, plainly=True)

    score = PreparedStream.score

    @property
    def entry_points(self) -> Flags:
        return super(ParsedStream, self).entry_points


class _BySimctl(H263):
    def prepare(
        self, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> PreparedStream:
        return _PlainStream(bitstream)


class _H263Syntax(StreamSyntax):
    """The structure of an H.263 stream, as simctl's own parser finds it."""

    def __init__(self, bitstream: Bitstream) -> None:
        stream = ParsedStream(bitstream)
        super().__init__(bitstream, [picture.is_key for picture in stream.pictures])
        # Only these small maps are kept. FFmpeg does the decoding, and needs no parse.
        self._slice_maps: list[Integers] = [
            stream.parses.of(picture).macroblocks["segment"].copy() for picture in stream.pictures
        ]

    def slice_map(self, number: int) -> Integers:
        return self._slice_maps[number]

    def packets(
        self, number: int, segments: Sequence[bytes], arrived: Sequence[bool]
    ) -> list[bytes]:
        data = b"".join(super().packets(number, segments, arrived))
        return [data] if data else []


class _ByFfmpeg(H263, DecodingLibrary):
    offers = (Capability.OWN_CONCEALMENT,)
    has_own_concealment = True
    decoder_name = "h263"

    def read_syntax(self, bitstream: Bitstream) -> StreamSyntax:
        return _H263Syntax(bitstream)

    def prepare(
        self, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> PreparedStream:
        return LibraryStream(self, bitstream)


H263_FILE_CODECS = {BY_SIMCTL: _BySimctl(), BY_FFMPEG: _ByFfmpeg()}
