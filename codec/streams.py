"""A stream of any codec: as a file, and as the pictures that it holds."""

from collections.abc import Iterator, Sequence

import numpy as np

from codec.h263.decoder.plain import decode_plainly
from codec.library import LIBRARY_CODECS
from codec.library.encoding import coded_size
from codec.library.stream import LibraryStream
from codec.model.bitstream import Bitstream
from codec.model.decoding import DisplayedPicture
from codec.resilience.decoder_settings import DecoderSettings


def suffixes_of(codec: str) -> tuple[str, ...]:
    return LIBRARY_CODECS[codec].suffixes if codec in LIBRARY_CODECS else (".263", ".h263")


def as_file(sent: Bitstream, received: Sequence[bytes | None]) -> bytes:
    """What was received of each picture, in a form that FFmpeg opens."""
    pictures = [data or b"" for data in received]
    if library := LIBRARY_CODECS.get(sent.codec):
        return library.as_file(pictures, coded_size(sent.size), sent.frame_rate)
    return b"".join(pictures)


def decode_whole(bitstream: Bitstream) -> Iterator[DisplayedPicture]:
    if bitstream.codec not in LIBRARY_CODECS:
        return decode_plainly(bitstream.surviving(), bitstream.format, DecoderSettings())
    arrived = np.ones(sum(map(len, bitstream.pictures)), np.bool_)
    return LibraryStream(bitstream).shown(arrived, np.empty(0, np.int64))
