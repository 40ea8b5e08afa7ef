"""Decodes a source file, and tells real damage from the flaws that harm no picture."""

import logging
import re
from collections.abc import Generator, Iterator
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av

from codec.base.errors import VideoError
from codec.video.ffmpeg_log import captured_warnings
from codec.video.streams import is_bare, opened_video, packets_of

logger = logging.getLogger(__name__)

# A bad SEI message, which is 39 or 40 in HEVC; and an order to forget a reference picture that was
# cut away. A complaint that is not known to be harmless counts as damage.
_HARMLESS = re.compile(
    r"\bSEI\b|NALU(?: type)?:? ?(?:39|40)\b|NAL unit #\d+ \(type (?:39|40)\)|mmco: unref short"
)
_MISSING_REFERENCE = re.compile(r"reference|ref with POC|co located POCs", re.I)
_H263_TICKS = 256


def decoded_frames(path: Path) -> Generator[av.VideoFrame]:
    """The pictures in the order of display. The first damaged one raises a VideoError.

    A strict decoder stops at any flaw, where the usual one conceals damage and says nothing. So
    the strict one goes first, and if it stops, the usual one goes on under watch.
    """
    count = 0
    with opened_video(path) as stream:
        stream.codec_context.options = {"err_detect": "explode"}
        try:
            for packet in _stamped_packets(stream):
                for frame in stream.decode(packet):
                    yield _undamaged(path, frame, count)
                    count += 1
            return
        except av.FFmpegError:
            if stream.codec_context.name not in ("h264", "hevc"):
                raise
    yield from islice(_watched_frames(path), count, None)


def h263_tick(stream: av.VideoStream) -> Fraction | None:
    """The seconds that a bare H.263 stream's temporal references count. None for any other."""
    context = stream.codec_context
    is_h263 = is_bare(stream) and context.name == "h263"
    return 1 / context.framerate if is_h263 and context.framerate else None


def _stamped_packets(stream: av.VideoStream) -> Iterator["av.Packet[av.VideoStream]"]:
    """FFmpeg numbers a bare H.263 stream's pictures evenly. This gives them their own times."""
    tick, ticks = h263_tick(stream), 0
    for packet in packets_of(stream):
        if tick and packet.size >= 4:
            # The temporal reference follows the 22 bits of the start code.
            reference = int.from_bytes(bytes(packet)[:4]) >> 2 & 0xFF
            ticks += (reference - ticks) % _H263_TICKS
            packet.pts = packet.dts = round(ticks * tick / packet.time_base)
        yield packet


def _watched_frames(path: Path) -> Iterator[av.VideoFrame]:
    """Decodes as a player does. What comes before the first key picture cannot be shown."""
    count = 0
    key: av.Packet[av.VideoStream] | None = None
    with opened_video(path) as stream:
        # Threads would hide both the complaints and the marks on damaged pictures.
        stream.codec_context.thread_count = 1
        for number, packet in enumerate(packets_of(stream)):
            if key is None and packet.is_keyframe:
                key = packet
                if number:
                    logger.warning(
                        "%s starts at its first key picture, number %d.", path.name, number
                    )
            if key is None:
                continue
            with captured_warnings() as complaints:
                frames = stream.decode(packet)
            for *_, text in complaints:
                # In an open GOP, the pictures that lead the key picture refer to some before it.
                is_leading = not count and packet is not key and _MISSING_REFERENCE.search(text)
                if not is_leading and not _HARMLESS.search(text):
                    raise VideoError(
                        f"{path} is truncated or damaged near picture {count} ({text.strip()})."
                    )
            for frame in frames:
                yield _undamaged(path, frame, count)
                count += 1
    if not count:
        raise VideoError(f"{path} is truncated or damaged: none of its pictures can be decoded.")


def _undamaged(path: Path, frame: av.VideoFrame, number: int) -> av.VideoFrame:
    if frame.is_corrupt:
        raise VideoError(f"{path} is truncated or damaged at picture {number}.")
    return frame
