"""An H.263 stream in a file: raw, or inside a container such as 3GP."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from codec.errors import UnsupportedFeatureError, VideoError
from codec.h263.formats import grid_for
from codec.h263.gob_layer import find_segments
from codec.h263.picture_layer import PICTURE_CLOCK, PictureHeader, read_picture_header
from codec.video.container import opened_video, packets_of
from codec.video.size import Size

_RAW_SUFFIXES = (".263", ".h263")


@dataclass(frozen=True)
class StreamFile:
    size: Size
    rate: Fraction
    pictures: list[bytes]


def read_stream(path: Path) -> StreamFile:
    data, rate = _elementary_stream(path)
    segments = find_segments(data)
    headers = _headers(data, segments["start"][segments["gob"] == 0].tolist())
    if not headers:
        raise VideoError(f"{path} holds no H.263 picture header.")
    size = headers[0].size
    segments = segments[segments["gob"] < grid_for(size).gobs]
    # GOB numbers rise through a picture, so one that does not marks the next, header or no header.
    gobs = segments["gob"].tolist()
    begins = [True] + [gob <= earlier for earlier, gob in pairwise(gobs)]
    starts = [*segments["start"][begins].tolist(), 8 * len(data)]
    pictures = [data[start // 8 : (end + 7) // 8] for start, end in pairwise(starts)]
    return StreamFile(size, rate or _mean_rate(headers, len(pictures)), pictures)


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
            if found := read_picture_header(data, position):
                headers.append(found[0])
        except UnsupportedFeatureError:
            if not headers:
                raise
    return headers


def _mean_rate(headers: list[PictureHeader], pictures: int) -> Fraction:
    times = [header.temporal_reference for header in headers]
    ticks = sum((later - earlier) % 256 for earlier, later in pairwise(times))
    if ticks < pictures - 1 or ticks == 0:
        return PICTURE_CLOCK
    return PICTURE_CLOCK / Fraction(ticks, pictures - 1).limit_denominator(5)
