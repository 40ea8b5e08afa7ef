"""Defines what every video reader returns, and gives access to the planes of PyAV's frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

import av
import numpy as np

from codec.base.arrays import Bytes
from codec.video.display import Display
from codec.video.frame_rate import TimestampInfo
from codec.video.size import Size

# FFmpeg's names for planar 8-bit 4:2:0, in limited and in full range.
NATIVE_FORMATS = ("yuv420p", "yuvj420p")


@dataclass(frozen=True)
class Footage:
    """Footage is an open video file: its metadata, and its frames before any conversion."""

    size: Size
    # The frame rate that the file's header or name states, if any.
    frame_rate: Fraction | None
    frames: Iterator[av.VideoFrame]
    display: Display
    # How many frames there are. For a coded file this counts packets, which may be a few off.
    count: int
    # None if the frames have no time stamps of their own.
    stamps: TimestampInfo | None = None
    # The mean size of a coded picture, if the file's codec is lossy.
    mean_picture_bits: float | None = None
    # The name of the file's pixel format for notices, where it may differ from that of `frames`.
    format_name: str | None = None


def plane_rows(frame: av.VideoFrame) -> list[Bytes]:
    """Returns a view of each plane of a planar frame, as (rows, bytes) without row padding."""
    sample_bytes = (frame.format.components[0].bits + 7) // 8
    return [
        np.frombuffer(cast(bytes, plane), np.uint8).reshape(plane.height, -1)[
            :, : plane.width * sample_bytes
        ]
        for plane in frame.planes
    ]


def frame_bytes(size: Size, pixel_format: str) -> int:
    """Returns the size in bytes of a planar frame without row padding."""
    return sum(rows.size for rows in plane_rows(av.VideoFrame(*size, pixel_format)))


def frame_from(data: bytes, size: Size, pixel_format: str) -> av.VideoFrame:
    """Builds a frame from its planes, which `data` holds end to end."""
    frame = av.VideoFrame(*size, pixel_format)
    start = 0
    for rows in plane_rows(frame):
        rows[:] = np.frombuffer(data, np.uint8, rows.size, start).reshape(rows.shape)
        start += rows.size
    return frame
