"""Reads the coded pictures of a file of one of the libraries' codecs, bare or in a container."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import av

from codec.base.errors import VideoError
from codec.h263.decoder.stream_file import is_bare_h263
from codec.interface.codec import Codec
from codec.library.base import DecodingLibrary, FilePictures
from codec.library.decoder import LibraryDecoder
from codec.library.syntax.bits import HeaderError
from codec.model.bitstream import Bitstream
from codec.video.joining import find_join, from_first_picture
from codec.video.size import LONGEST_SIDE
from codec.video.source import DEFAULT_RATE
from codec.video.streams import (
    SHOW_DAMAGE,
    first_picture_size,
    is_elementary_stream,
    opened_video,
    packets_of,
)

MAX_STREAM_BYTES = 1 << 30
MAX_PACKETS = 1_000_000
SHORTEST_SIDE = 16
# No H.264 or HEVC stream holds more pictures back to reorder them.
MAX_REORDER_DEPTH = 16

_OUR_NAMES = {"h263p": "h263", "mpeg2video": "mpeg2"}

Codecs = Mapping[str, Codec[Any]]


class CodedFile(NamedTuple):
    """A file's stream. Its pictures are not yet known to be decodable, or in display order."""

    library: DecodingLibrary
    bitstream: Bitstream
    found: FilePictures
    # The seconds in a unit of `found.times`.
    time_base: Fraction | None
    # So many of its pictures are there only to predict from, and an edit list hides them.
    edited_out: int


def codec_name(path: Path, codecs: Codecs) -> str:
    """Returns the name of a file's codec, or raises a VideoError if it is none of ours."""
    if is_bare_h263(path):
        return "h263"
    with opened_video(path) as stream:
        name = stream.codec_context.codec.canonical_name
    name = _OUR_NAMES.get(name, name)
    if name not in codecs:
        raise VideoError(
            f"{path} holds {name} video, and simctl reads the streams of MPEG-2, H.263, H.264, "
            "HEVC, VP8, VP9 and AV1."
        )
    return name


@contextmanager
def naming_bad_headers(path: Path) -> Iterator[None]:
    """Gives an error in any header the name of its file."""
    try:
        yield
    except HeaderError as error:
        raise VideoError(f"{path} is truncated or damaged: {error}.") from None


def read_coded_file(
    path: Path, codecs: Codecs, from_start: bool = False, packet_limit: int | None = None
) -> CodedFile:
    """Reads a file's packets, or so many of them. `from_start` begins where a decoder can."""
    name = codec_name(path, codecs)
    library = codecs[name]
    assert isinstance(library, DecodingLibrary)
    size = first_picture_size(path)
    if not SHORTEST_SIDE <= min(size) <= max(size) <= LONGEST_SIDE:
        raise VideoError(
            f"{path} has pictures of {size}; a side may be {SHORTEST_SIDE} to {LONGEST_SIDE}."
        )
    with opened_video(path) as stream:
        packets = _packets(path, stream)
        if from_start:
            packets = from_first_picture(path, packets, find_join(path))
        taken = list(islice(packets, packet_limit))
        found = library.read_pictures(taken) if taken else FilePictures([])
        is_bare = is_elementary_stream(stream)
        rate = stream.codec_context.framerate if is_bare else stream.average_rate
        time_base = stream.time_base
    if not found.pictures:
        raise VideoError(f"{path} holds no picture that can be decoded.")
    bitstream = Bitstream(name, size, rate or DEFAULT_RATE, tuple(found.pictures))
    return CodedFile(library, bitstream, found, time_base, sum(each.is_discard for each in taken))


def _packets(path: Path, stream: av.VideoStream) -> Iterator["av.Packet[Any]"]:
    """Yields the packets that hold any data, and refuses a stream that is too long."""
    total_bytes = 0
    for count, packet in enumerate(packets_of(stream)):
        total_bytes += packet.size
        if total_bytes > MAX_STREAM_BYTES or count > MAX_PACKETS:
            raise VideoError(
                f"{path} has over {MAX_STREAM_BYTES >> 30} GiB or {MAX_PACKETS:,} pictures of "
                "coded video, the limit. Cut it, or keep fewer pictures with source.frames."
            )
        if packet.size:
            yield packet


def output_order(file: CodedFile, shows_damage: bool) -> list[int]:
    """Decodes a stream, and returns the numbers of its pictures as the decoder outputs them."""
    options = SHOW_DAMAGE if shows_damage else {}
    syntax = file.library.read_syntax(file.bitstream)
    # Only the order matters here, so the costliest step of decoding is left out.
    options = options | {"skip_loop_filter": "all"}
    decoder = LibraryDecoder(file.library, syntax.extradata, options, MAX_REORDER_DEPTH)
    numbers = range(len(file.bitstream.pictures))
    frames = decoder.decode_all(map(syntax.whole_packets, numbers), numbers)
    return list(dict.fromkeys(frame.pts for frame in frames if frame.pts is not None))


def in_display_order(bitstream: Bitstream, shown: Sequence[int]) -> Bitstream:
    """Returns the stream with only the pictures `shown`, whose numbers are in display order."""
    places = {number: place for place, number in enumerate(shown)}
    kept = sorted(places)
    order = () if kept == list(shown) else tuple(places[number] for number in kept)
    pictures = tuple(bitstream.pictures[number] for number in kept)
    return replace(bitstream, pictures=pictures, display_order=order)
