"""An H.263 stream in a file: raw, or inside a container such as 3GP."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from codec.arrays import Records
from codec.errors import UnsupportedFeatureError, VideoError
from codec.h263.formats import Format
from codec.h263.picture_layer import PictureHeader, read_picture_header
from codec.h263.segment_headers import find_segments, read_segment_headers
from codec.video.container import opened_video, packets_of

_RAW_SUFFIXES = (".263", ".h263")


@dataclass(frozen=True)
class StreamFile:
    format: Format
    rate: Fraction
    pictures: list[bytes]


def read_stream(path: Path) -> StreamFile:
    data, rate = _elementary_stream(path)
    segments = find_segments(data)
    headers = _headers(data, segments["start"][segments["opens_picture"]].tolist())
    if not headers:
        raise VideoError(f"{path} holds no H.263 picture header.")
    starts = [*_picture_starts(data, segments, headers[0]), 8 * len(data)]
    pictures = [data[start // 8 : (end + 7) // 8] for start, end in pairwise(starts)]
    return StreamFile(headers[0].format, rate or _mean_rate(headers, len(pictures)), pictures)


def _elementary_stream(path: Path) -> tuple[bytes, Fraction | None]:
    with path.open("rb") as file:
        head = file.read(3)
        starts_with_code = len(head) == 3 and head[:2] == b"\0\0" and head[2] >= 0x80
        if starts_with_code or path.suffix.lower() in _RAW_SUFFIXES:
            return head + file.read(), None
    with opened_video(path) as stream:
        if stream.codec_context.name not in ("h263", "h263p"):
            raise VideoError(f"{path} holds {stream.codec_context.name} video, not H.263.")
        return b"".join(map(bytes, packets_of(stream))), stream.average_rate


def _headers(data: bytes, positions: list[int]) -> list[PictureHeader]:
    """The readable picture headers. A stream that opens with a feature we lack is refused."""
    headers: list[PictureHeader] = []
    for position in positions:
        try:
            if found := read_picture_header(
                data, position, headers[-1].format if headers else None
            ):
                headers.append(found[0])
        except UnsupportedFeatureError:
            if not headers:
                raise
    return headers


def _picture_starts(data: bytes, segments: Records, header: PictureHeader) -> list[int]:
    """Addresses rise through a picture, so one that does not marks the next, header or none."""
    read_segment_headers(np.frombuffer(data, np.uint8), segments, header.syntax)
    segments = segments[segments["opens_picture"] | (segments["qp"] > 0)]
    begins = segments["opens_picture"].copy()
    if not header.format.unordered_slices:
        begins |= np.diff(np.where(begins, 0, segments["first"]), prepend=np.inf) <= 0
    starts: list[int] = segments["start"][begins].tolist()
    return starts


def _mean_rate(headers: list[PictureHeader], pictures: int) -> Fraction:
    form, times = headers[0].format, [header.temporal_reference for header in headers]
    ticks = sum((later - earlier) % form.ticks_in_cycle for earlier, later in pairwise(times))
    if ticks < pictures - 1 or ticks == 0:
        return form.clock
    return form.clock / Fraction(ticks, pictures - 1).limit_denominator(5)
