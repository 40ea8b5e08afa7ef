"""An H.263 stream in a file, raw or inside a container such as 3GP, and perhaps damaged."""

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
# Damage spoils a header here and there. So the format is the commonest among the first few, and
# only what a fair share of all ask for is meant.
_OPENING_HEADERS = 5
_MEANT_SHARE = 0.1


@dataclass(frozen=True)
class StreamFile:
    format: Format
    frame_rate: Fraction
    # Each picture's bytes; None for one that the encoder skipped.
    pictures: list[bytes | None]
    timing: Timing

    def is_damaged(self) -> bool:
        parser = Parser(self.format)
        return any(parser.parse(data).missing_macroblocks for data in self.pictures if data)

    def with_gaps(self, lost: bool) -> "StreamFile":
        """With a picture, lost or else skipped, wherever the time stamps leave room for one."""
        pictures: list[bytes | None] = []
        for gap, data in zip(self.timing.gaps, self.pictures, strict=True):
            pictures += [b"" if lost else None] * gap + [data]
        return replace(
            self, frame_rate=self.format.clock / self.timing.usual_ticks, pictures=pictures
        )


def read_stream(path: Path) -> StreamFile:
    data, frame_rate = _elementary_stream(path)
    segments = find_segments(data)
    headers = _headers(data, segments["start"][segments["opens_picture"]].tolist())
    if not headers:
        raise VideoError(f"{path} holds no H.263 picture header.")
    opening = [*headers.values()][:_OPENING_HEADERS]
    form = Counter(header.format for header in opening).most_common(1)[0][0]
    starts = _picture_starts(data, segments, form, [*headers])
    times = [headers[start].temporal_reference if start in headers else None for start in starts]
    timing = Timing.of(times, form.ticks_in_cycle)
    pictures: list[bytes | None] = [
        data[start // 8 : (end + 7) // 8] for start, end in pairwise([*starts, 8 * len(data)])
    ]
    return StreamFile(form, frame_rate or form.clock / timing.mean_ticks, pictures, timing)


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


def _headers(data: bytes, positions: list[int]) -> dict[int, PictureHeader]:
    """The readable ones, by position. A feature that too many ask for to be damage is refused."""
    headers: dict[int, PictureHeader] = {}
    refusals: Counter[str] = Counter()
    earlier = None
    for position in positions:
        try:
            if found := read_picture_header(data, position, earlier):
                headers[position], earlier = found[0], found[0].format
        except UnsupportedFeatureError as refusal:
            refusals[str(refusal)] += 1
    for message, count in refusals.most_common(1):
        if count >= min(len(headers), max(_MEANT_SHARE * len(positions), 2)):
            raise UnsupportedFeatureError(message)
    return headers


def _picture_starts(data: bytes, segments: Records, form: Format, headers: list[int]) -> list[int]:
    """Addresses rise through a picture, so one that does not opens the next, header or none."""
    array = np.frombuffer(bytearray(data), np.uint8)
    read_segment_headers(array, segments, syntax_of(form, False, 0))
    segments = segments[segments["opens_picture"] | (segments["qp"] > 0)]
    begins = segments["opens_picture"].copy()
    if not form.unordered_slices:
        certain = np.isin(segments["start"], headers)
        addresses = np.where(begins, 0, segments["first"])
        begins |= np.diff(addresses, prepend=np.inf) <= 0
        # Unless damage made or changed one address, in a run that goes on regardless.
        following = np.where(np.roll(certain, -1), form.grid.macroblocks, np.roll(addresses, -1))
        step_over = following - np.roll(addresses, 1)
        stray = ~certain & (step_over > 0) & (step_over <= 2 * form.grid.per_gob)
        begins &= certain | ~(stray | np.roll(stray, 1))
        begins[0] = True
        # Or it turned a picture's start code into a GOB's, which would stand alone.
        begins[1:] &= certain[1:] | ~(begins & ~segments["opens_picture"])[:-1]
    starts: list[int] = segments["start"][begins].tolist()
    return starts
