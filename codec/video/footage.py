"""What every reader of a video file gives: pictures as the file has them."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

import av
import numpy as np

from codec.base.arrays import Bytes
from codec.video.display import Display
from codec.video.frame_rate import Stamps
from codec.video.size import Size

# FFmpeg's names for planar 8-bit 4:2:0, in limited and in full range.
NATIVE_FORMATS = ("yuv420p", "yuvj420p")


@dataclass(frozen=True)
class Footage:
    size: Size
    # The frame rate that the file's header or name states, if any.
    frame_rate: Fraction | None
    frames: Iterator[av.VideoFrame]
    display: Display
    # None if the frames have no time stamps of their own.
    stamps: Stamps | None = None
    # The mean size of a coded picture, if the file's codec is lossy.
    coded_bits: float | None = None
    # What to call the frames' format, where the file does not have them as they are given.
    format_name: str | None = None


def plane_rows(frame: av.VideoFrame) -> list[Bytes]:
    """Views of a planar frame's planes, without the padding of their rows."""
    depth = (frame.format.components[0].bits + 7) // 8
    return [
        np.frombuffer(cast(bytes, plane), np.uint8).reshape(plane.height, -1)[
            :, : plane.width * depth
        ]
        for plane in frame.planes
    ]


def frame_bytes(size: Size, pixel_format: str) -> int:
    return sum(rows.size for rows in plane_rows(av.VideoFrame(*size, pixel_format)))


def frame_from(data: bytes, size: Size, pixel_format: str) -> av.VideoFrame:
    """A frame from its planes, stored end to end."""
    frame, start = av.VideoFrame(*size, pixel_format), 0
    for rows in plane_rows(frame):
        rows[:] = np.frombuffer(data, np.uint8, rows.size, start).reshape(rows.shape)
        start += rows.size
    return frame
