"""What every reader of a video file gives: pictures as the file has them."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from codec.arrays import Bytes
from codec.video.size import Size

logger = logging.getLogger(__name__)

# FFmpeg's names for planar 8-bit 4:2:0, in limited and in full range.
NATIVE_FORMATS = ("yuv420p", "yuvj420p")

# Exact rounding makes every processor give the same pixels.
_SCALER = Interpolation.LANCZOS | Interpolation.ACCURATE_RND | Interpolation.BITEXACT


@dataclass(frozen=True)
class Footage:
    size: Size
    # None if the file does not say.
    rate: Fraction | None
    frames: Iterator[av.VideoFrame]


def _plane_rows(frame: av.VideoFrame) -> list[Bytes]:
    """Views of a planar frame's planes, without the padding of their rows."""
    depth = (frame.format.components[0].bits + 7) // 8
    return [
        np.frombuffer(cast(bytes, plane), np.uint8).reshape(plane.height, -1)[
            :, : plane.width * depth
        ]
        for plane in frame.planes
    ]


def frame_bytes(size: Size, pixel_format: str) -> int:
    return sum(rows.size for rows in _plane_rows(av.VideoFrame(*size, pixel_format)))


def frame_from(data: bytes, size: Size, pixel_format: str) -> av.VideoFrame:
    """A frame from its planes, stored end to end."""
    frame, start = av.VideoFrame(*size, pixel_format), 0
    for rows in _plane_rows(frame):
        rows[:] = np.frombuffer(data, np.uint8, rows.size, start).reshape(rows.shape)
        start += rows.size
    return frame


class Converter:
    """Turns frames into flat 8-bit 4:2:0 pictures of one size."""

    def __init__(self, name: str, size: Size) -> None:
        self._name = name
        self._size = size
        self._reformatter = VideoReformatter()
        self._known_formats = set(NATIVE_FORMATS)

    def __call__(self, frame: av.VideoFrame) -> Bytes:
        given = frame.format.name
        if given not in self._known_formats:
            self._known_formats.add(given)
            logger.warning("%s is %s: converting it to 8-bit 4:2:0.", self._name, given)
        wanted = given if given in NATIVE_FORMATS else "yuv420p"
        # Luma keeps its range. RGB has none to keep, and gets the usual limited one.
        colour_range = "JPEG" if given.startswith(("gray", "yuvj")) else None
        if frame.format.is_rgb or frame.format.has_palette:
            colour_range = "MPEG"
        frame = self._reformatter.reformat(
            frame, *self._size, wanted, interpolation=_SCALER, dst_color_range=colour_range
        )
        return np.concatenate([rows.ravel() for rows in _plane_rows(frame)])
