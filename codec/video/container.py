"""Any other file that PyAV opens."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import av

from codec.errors import VideoError
from codec.video.footage import Footage
from codec.video.size import LONGEST_SIDE, Size


@contextmanager
def opened_video(path: Path) -> Iterator[av.VideoStream]:
    """The file's main video stream. A fault of the file, now or later, becomes a VideoError."""
    # A playlist must not make us fetch anything.
    options = {"protocol_whitelist": "file"}
    try:
        with av.open(f"file:{path}", metadata_errors="ignore", options=options) as container:
            stream = container.streams.best("video")
            if not isinstance(stream, av.VideoStream) or stream.codec_context is None:
                raise VideoError(f"{path} holds no video that can be decoded.")
            yield stream
    except av.FFmpegError as error:
        raise VideoError(
            f"{path} cannot be read: it is truncated, damaged or no video ({error.strerror})."
        ) from error


def packets_of(stream: av.VideoStream) -> Iterator["av.Packet[av.VideoStream]"]:
    return cast(av.container.InputContainer, stream.container).demux(stream)


@contextmanager
def open_container(path: Path) -> Iterator[Footage]:
    with opened_video(path) as stream:
        _check_complete(path, stream)
    with opened_video(path) as stream:
        size = Size(stream.width, stream.height)
        if not 0 < min(size) <= max(size) <= LONGEST_SIDE:
            raise VideoError(f"{path} has pictures of {size}; a side may be 1 to {LONGEST_SIDE}.")
        # Without this, a decoder conceals damage and says nothing.
        stream.codec_context.options = {"err_detect": "explode"}
        # A bare stream has no timestamps to average.
        timed = not av.format.Flags(stream.container.format.flags) & av.format.Flags.no_timestamps
        rate = (
            (stream.average_rate or stream.guessed_rate)
            if timed
            else stream.codec_context.framerate
        )
        yield Footage(size, rate or None, _frames(path, stream))


def _frames(path: Path, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    for index, frame in enumerate(
        frame for packet in packets_of(stream) for frame in stream.decode(packet)
    ):
        if frame.is_corrupt:
            raise VideoError(f"{path} is truncated or damaged at picture {index}.")
        yield frame


def _check_complete(path: Path, stream: av.VideoStream) -> None:
    """Sets the packets that are there against what the container promises."""
    packets, end = 0, 0.0
    for packet in packets_of(stream):
        if packet.is_corrupt:
            raise VideoError(f"{path} is truncated or damaged at picture {packets}.")
        packets += packet.size > 0
        if packet.pts is not None:
            end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
    promised = _promised_seconds(stream)
    ends_early = promised is not None and end < promised - 2 / float(stream.average_rate or 10)
    # An edit list or dropped frames lower the count in a whole file, but do not move its end.
    if ends_early and (packets < stream.frames or not stream.frames):
        raise VideoError(f"{path} is truncated: it ends at {end:.2f} s of {promised:.2f} s.")


def _promised_seconds(stream: av.VideoStream) -> float | None:
    if tag := re.fullmatch(r"(\d+):(\d+):(\d+(?:\.\d+)?)", stream.metadata.get("DURATION", "")):
        return 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3])
    if stream.container.format.name == "avi" and stream.time_base:
        return float(stream.frames * stream.time_base)
    if stream.frames and stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return None
