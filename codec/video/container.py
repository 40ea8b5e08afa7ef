"""Any other file that PyAV opens."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path

import av

from codec.base.errors import VideoError
from codec.video.decoding import decoded_frames, h263_tick
from codec.video.display import Display
from codec.video.footage import Footage
from codec.video.frame_rate import Stamps
from codec.video.size import LONGEST_SIDE, Size
from codec.video.streams import is_bare, opened_video, packets_of

# Matroska, FLV and many encoders round times to this, whatever holds them later.
_FINEST_SECONDS = 0.001
# A rate from here up is a clock's, which FFmpeg gives when it knows no better.
_CLOCK_RATE = 1000


@contextmanager
def open_container(path: Path) -> Iterator[Footage]:
    with opened_video(path) as stream:
        packets, coded_bytes = _measure_whole(path, stream)
        size = Size(stream.width, stream.height)
        if not min(size):
            raise VideoError(
                f"{path} is truncated or damaged: no header in it gives the pictures' size."
            )
        if max(size) > LONGEST_SIDE:
            raise VideoError(f"{path} has pictures of {size}; a side may be 1 to {LONGEST_SIDE}.")
        rate, stamps, display = _header_rate(stream), _stamps(stream, packets), Display.of(stream)
        bits = 8 * coded_bytes / packets if packets and stream.codec_context.codec.lossy else None
    with closing(decoded_frames(path)) as frames:
        yield Footage(size, rate, frames, display, stamps, bits)


def _header_rate(stream: av.VideoStream) -> Fraction | None:
    containers_rate = stream.average_rate or stream.guessed_rate
    rate = stream.codec_context.framerate if is_bare(stream) else containers_rate
    return rate if rate and (rate < _CLOCK_RATE or rate == stream.average_rate) else None


def _stamps(stream: av.VideoStream, packets: int) -> Stamps | None:
    """None if FFmpeg makes them up. Of bare streams, only H.263 and MPEG-4 have their own."""
    tick = h263_tick(stream)
    if not stream.time_base or (is_bare(stream) and not tick and stream.name != "mpeg4"):
        return None
    resolution = max(float(tick or stream.time_base), _FINEST_SECONDS)
    form = stream.container.format
    is_mean = "mp4" in form.name.split(",") and stream.frames == packets
    may_jump = av.format.Flags(form.flags) & av.format.Flags.ts_discont
    return Stamps(resolution, is_mean, bool(may_jump))


def _measure_whole(path: Path, stream: av.VideoStream) -> tuple[int, int]:
    """Counts the packets and their bytes, and sets them against what the container promises."""
    packets, coded_bytes, end = 0, 0, 0.0
    for packet in packets_of(stream):
        if packet.is_corrupt:
            raise VideoError(f"{path} is truncated or damaged at picture {packets}.")
        packets += packet.size > 0
        coded_bytes += packet.size
        if packet.pts is not None:
            end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
    promised = _promised_seconds(stream)
    ends_early = promised is not None and end < promised - 2 / float(stream.average_rate or 10)
    # An edit list or dropped frames lower the count in a whole file, but do not move its end.
    if ends_early and (packets < stream.frames or not stream.frames):
        raise VideoError(f"{path} is truncated: it ends at {end:.2f} s of {promised:.2f} s.")
    return packets, coded_bytes


def _promised_seconds(stream: av.VideoStream) -> float | None:
    if tag := re.fullmatch(r"(\d+):(\d+):(\d+(?:\.\d+)?)", stream.metadata.get("DURATION", "")):
        return 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3])
    if stream.container.format.name == "avi" and stream.time_base:
        return float(stream.frames * stream.time_base)
    if stream.frames and stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return None
