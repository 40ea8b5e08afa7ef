"""Reads any file that PyAV opens, such as MP4, Matroska or an elementary stream."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path

import av

from codec.base.errors import VideoError
from codec.video.decoding import decoded_frames, h263_tick_seconds
from codec.video.display import Display
from codec.video.footage import Footage
from codec.video.frame_rate import TimestampInfo
from codec.video.joining import find_join
from codec.video.layers import check_layers
from codec.video.size import LONGEST_SIDE
from codec.video.streams import first_picture_size, is_elementary_stream, opened_video, packets_of

# Matroska, FLV and many encoders round times to this, whatever holds them later.
_FINEST_SECONDS = 0.001
# A rate from here up is a clock's, which FFmpeg gives when it knows no better.
_CLOCK_RATE = 1000


@contextmanager
def open_container(path: Path, is_sent: bool = False) -> Iterator[Footage]:
    """Opens a file as footage, after checking that it is not truncated.

    If its stream `is_sent` as it is, the incomplete pictures of a joined refresh are kept.
    """
    check_layers(path, is_sent)
    with opened_video(path) as stream:
        packets, coded_bytes = _count_packets(path, stream)
        size = first_picture_size(path)
        if not min(size):
            raise VideoError(
                f"{path} is truncated or damaged: no header in it gives the pictures' size."
            )
        if max(size) > LONGEST_SIDE:
            raise VideoError(f"{path} has pictures of {size}; a side may be 1 to {LONGEST_SIDE}.")
        rate = _header_rate(stream)
        stamps = _timestamp_info(stream, packets)
        display = Display.of(stream)
        bits = 8 * coded_bytes / packets if packets and stream.codec_context.codec.lossy else None
    with closing(decoded_frames(path, find_join(path), is_sent)) as frames:
        yield Footage(size, rate, frames, display, packets, stamps, bits)


def _header_rate(stream: av.VideoStream) -> Fraction | None:
    """Returns the frame rate that the container or the codec's headers state, if it is credible."""
    container_rate = stream.average_rate or stream.guessed_rate
    rate = stream.codec_context.framerate if is_elementary_stream(stream) else container_rate
    return rate if rate and (rate < _CLOCK_RATE or rate == stream.average_rate) else None


def _timestamp_info(stream: av.VideoStream, packets: int) -> TimestampInfo | None:
    """Describes the stream's time stamps, or returns None if FFmpeg makes them up.

    Of elementary streams, only H.263 and MPEG-4 have their own.
    """
    tick = h263_tick_seconds(stream)
    if not stream.time_base or (
        is_elementary_stream(stream) and not tick and stream.name != "mpeg4"
    ):
        return None
    resolution = max(float(tick or stream.time_base), _FINEST_SECONDS)
    container_format = stream.container.format
    is_mean = "mp4" in container_format.name.split(",") and stream.frames == packets
    may_jump = av.format.Flags(container_format.flags) & av.format.Flags.ts_discont
    return TimestampInfo(resolution, is_mean, bool(may_jump))


def _count_packets(path: Path, stream: av.VideoStream) -> tuple[int, int]:
    """Returns the number of packets and their total bytes.

    Raises a VideoError if one is corrupt, or if the stream ends well before its declared duration.
    """
    packets = 0
    coded_bytes = 0
    end_seconds = 0.0
    for packet in packets_of(stream):
        if packet.is_corrupt:
            raise VideoError(f"{path} is truncated or damaged at picture {packets}.")
        packets += packet.size > 0
        coded_bytes += packet.size
        if packet.pts is not None:
            end_seconds = max(
                end_seconds, float((packet.pts + (packet.duration or 0)) * packet.time_base)
            )
    declared_seconds = _declared_seconds(stream)
    ends_early = declared_seconds is not None and end_seconds < declared_seconds - 2 / float(
        stream.average_rate or 10
    )
    # An edit list or dropped frames lower the count in a whole file, but do not move its end.
    if ends_early and (packets < stream.frames or not stream.frames):
        raise VideoError(
            f"{path} is truncated: it ends at {end_seconds:.2f} s of {declared_seconds:.2f} s."
        )
    return packets, coded_bytes


def _declared_seconds(stream: av.VideoStream) -> float | None:
    """Returns the duration that the container declares for the stream, if any."""
    if tag := re.fullmatch(r"(\d+):(\d+):(\d+(?:\.\d+)?)", stream.metadata.get("DURATION", "")):
        return 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3])
    if stream.container.format.name == "avi" and stream.time_base:
        return float(stream.frames * stream.time_base)
    if stream.frames and stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return None
