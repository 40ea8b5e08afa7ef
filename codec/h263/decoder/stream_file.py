"""Reads a possibly damaged H.263 stream from a raw file or from a container such as 3GP."""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from codec.base.arrays import Records
from codec.base.errors import UnsupportedFeatureError, VideoError
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.timing import Timing
from codec.h263.syntax.formats import Format
from codec.h263.syntax.picture_layer import PictureHeader, read_picture_header
from codec.h263.syntax.picture_syntax import syntax_of
from codec.h263.syntax.segment_headers import find_segments, read_segment_headers
from codec.video.streams import opened_video, packets_of

_RAW_SUFFIXES = (".263", ".h263")
# Damage may spoil any one header, so the format is the commonest among the first few.
_FORMAT_HEADERS = 5
# An unsupported feature counts as genuine, not as damage, if this share of the headers ask for it.
_GENUINE_SHARE = 0.1


@dataclass(frozen=True)
class StreamFile:
    """An H.263 stream that has been read from a file and split into pictures."""

    format: Format
    frame_rate: Fraction
    # Each picture's bytes; None for one that the encoder skipped.
    pictures: list[bytes | None]
    timing: Timing

    def is_damaged(self) -> bool:
        """Returns whether any macroblock of the stream is missing or cannot be parsed."""
        parser = Parser(self.format)
        return any(parser.parse(data).missing_macroblocks for data in self.pictures if data)

    def with_gaps(self, lost: bool) -> "StreamFile":
        """Returns the stream with a picture inserted wherever the time stamps show one missing.

        The inserted pictures count as lost if `lost` is true, and otherwise as skipped.
        """
        pictures: list[bytes | None] = []
        for gap, data in zip(self.timing.gaps, self.pictures, strict=True):
            pictures += [b"" if lost else None] * gap + [data]
        return replace(
            self, frame_rate=self.format.clock / self.timing.usual_ticks, pictures=pictures
        )


def read_stream(path: Path) -> StreamFile:
    """Reads an H.263 file, and works out its format, frame rate and picture boundaries."""
    data, frame_rate = _elementary_stream(path)
    segments = find_segments(data)
    headers = _read_picture_headers(data, segments["start"][segments["opens_picture"]].tolist())
    if not headers:
        raise VideoError(f"{path} holds no H.263 picture header.")
    first_headers = [*headers.values()][:_FORMAT_HEADERS]
    stream_format = Counter(header.format for header in first_headers).most_common(1)[0][0]
    starts = _picture_starts(data, segments, stream_format, [*headers])
    times = [headers[start].temporal_reference if start in headers else None for start in starts]
    timing = Timing.of(times, stream_format.ticks_in_cycle)
    pictures: list[bytes | None] = [
        data[start // 8 : (end + 7) // 8] for start, end in pairwise([*starts, 8 * len(data)])
    ]
    return StreamFile(
        stream_format, frame_rate or stream_format.clock / timing.mean_ticks, pictures, timing
    )


def is_bare_h263(path: Path) -> bool:
    """Returns whether a file's name or its first bytes say that it is H.263 with no container."""
    with path.open("rb") as file:
        head = file.read(3)
    starts_with_code = len(head) == 3 and head[:2] == b"\0\0" and head[2] >= 0x80
    return starts_with_code or path.suffix.lower() in _RAW_SUFFIXES


def _elementary_stream(path: Path) -> tuple[bytes, Fraction | None]:
    """Returns the file's raw H.263 bytes, and its container's frame rate if it has one."""
    if is_bare_h263(path):
        return path.read_bytes(), None
    with opened_video(path) as stream:
        if stream.codec_context.name not in ("h263", "h263p"):
            raise VideoError(f"{path} holds {stream.codec_context.name} video, not H.263.")
        return b"".join(map(bytes, packets_of(stream))), stream.average_rate


def _read_picture_headers(data: bytes, positions: list[int]) -> dict[int, PictureHeader]:
    """Returns the readable picture headers, by bit position.

    Raises an UnsupportedFeatureError if too many headers ask for the same unsupported feature for
    that to be damage.
    """
    headers: dict[int, PictureHeader] = {}
    refusals: Counter[str] = Counter()
    earlier = None
    for position in positions:
        try:
            if found := read_picture_header(data, position, earlier):
                headers[position] = found[0]
                earlier = found[0].format
        except UnsupportedFeatureError as refusal:
            refusals[str(refusal)] += 1
    for message, count in refusals.most_common(1):
        if count >= min(len(headers), max(_GENUINE_SHARE * len(positions), 2)):
            raise UnsupportedFeatureError(message)
    return headers


def _picture_starts(
    data: bytes, segments: Records, stream_format: Format, headers: list[int]
) -> list[int]:
    """Returns the bit position at which each picture begins, even if its header is lost.

    Macroblock addresses rise through a picture, so a segment whose address does not rise begins the
    next one. `headers` has the positions of the readable picture headers.
    """
    array = np.frombuffer(bytearray(data), np.uint8)
    read_segment_headers(array, segments, syntax_of(stream_format, False, 0))
    segments = segments[segments["opens_picture"] | (segments["qp"] > 0)]
    begins_picture = segments["opens_picture"].copy()
    if not stream_format.unordered_slices:
        has_header = np.isin(segments["start"], headers)
        addresses = np.where(begins_picture, 0, segments["first"])
        begins_picture |= np.diff(addresses, prepend=np.inf) <= 0
        # A stray address between two that continue each other is damage, and begins no picture.
        following = np.where(
            np.roll(has_header, -1), stream_format.grid.macroblocks, np.roll(addresses, -1)
        )
        neighbour_distance = following - np.roll(addresses, 1)
        stray = (
            ~has_header
            & (neighbour_distance > 0)
            & (neighbour_distance <= 2 * stream_format.grid.per_gob)
        )
        begins_picture &= has_header | ~(stray | np.roll(stray, 1))
        begins_picture[0] = True
        # Damage may also turn a picture's start code into a GOB's. That segment must not become a
        # picture by itself.
        begins_picture[1:] &= has_header[1:] | ~(begins_picture & ~segments["opens_picture"])[:-1]
    starts: list[int] = segments["start"][begins_picture].tolist()
    return starts
