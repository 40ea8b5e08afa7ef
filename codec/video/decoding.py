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
from codec.video.joining import Join, from_first_picture
from codec.video.streams import SHOW_DAMAGE, is_elementary_stream, opened_video, packets_of

logger = logging.getLogger(__name__)

# Two complaints are harmless: a bad SEI message (NAL unit type 39 or 40 in HEVC), and an MMCO that
# releases a reference picture which was cut away. Any other counts as damage.
_HARMLESS = re.compile(
    r"\bSEI\b|NALU(?: type)?:? ?(?:39|40)\b|NAL unit #\d+ \(type (?:39|40)\)|mmco: unref short"
)
_MISSING_REFERENCE = re.compile(r"reference|ref with POC|co located POCs", re.I)
# So many packets after a join may still name a picture from before it.
_PACKETS_AFTER_JOIN = 32
_TEMPORAL_REFERENCE_MODULUS = 256


def decoded_frames(
    path: Path, join: Join | None = None, keeps_incomplete: bool = False
) -> Generator[av.VideoFrame]:
    """Yields the pictures in display order. The first damaged one raises a VideoError.

    FFmpeg's strict mode stops at any flaw, whereas its default mode conceals damage silently. So
    the strict mode goes first. If it stops on H.264, HEVC or MPEG-2, as it does at any field
    picture of the last, the default mode takes over, and its log is checked for real damage.

    Unless it `keeps_incomplete` ones, a stream with a `join` starts once its pictures are whole.
    """
    if join:
        if not keeps_incomplete:
            _check_joined_clip(path, join)
        yield from _leniently_decoded_frames(path, join, keeps_incomplete)
        return
    count = 0
    with opened_video(path) as stream:
        stream.codec_context.options = {"err_detect": "explode"}
        if stream.codec_context.name == "h264":
            # With a thread for each slice, this decoder does not notice that slices are missing.
            stream.codec_context.thread_count = 1
        try:
            for packet in _stamped_packets(stream):
                frames = stream.decode(packet)
                # A VP9 packet gives a frame for each spatial layer, and the last is the picture.
                for frame in frames[-1:] if stream.codec_context.name == "vp9" else frames:
                    yield _undamaged(path, frame, count)
                    count += 1
            return
        except av.FFmpegError:
            if stream.codec_context.name not in ("h264", "hevc", "mpeg2video"):
                raise
    yield from islice(_leniently_decoded_frames(path), count, None)


def h263_tick_seconds(stream: av.VideoStream) -> Fraction | None:
    """Returns the unit of an H.263 elementary stream's temporal references, or None for others."""
    context = stream.codec_context
    is_h263 = is_elementary_stream(stream) and context.name == "h263"
    return 1 / context.framerate if is_h263 and context.framerate else None


def _stamped_packets(stream: av.VideoStream) -> Iterator["av.Packet[av.VideoStream]"]:
    """Yields the packets, timing an H.263 elementary stream by its temporal references.

    FFmpeg itself spaces such a stream's pictures evenly.
    """
    tick = h263_tick_seconds(stream)
    ticks = 0
    for packet in packets_of(stream):
        if tick and packet.size >= 4:
            # The temporal reference follows the 22 bits of the start code.
            temporal_reference = int.from_bytes(bytes(packet)[:4]) >> 2 & 0xFF
            ticks += (temporal_reference - ticks) % _TEMPORAL_REFERENCE_MODULUS
            packet.pts = packet.dts = round(ticks * tick / packet.time_base)
        yield packet


def _check_joined_clip(path: Path, join: Join) -> None:
    """Refuses a clip unless a recovery point tells FFmpeg which of its pictures are whole."""
    if not join.is_marked:
        raise VideoError(
            f"{path} has no key picture or recovery point, as when a recording joins an intra "
            "refresh midway. encoder.codec: copy can send it, and counts its incomplete pictures. "
            "For a clip, decode it with `simctl decode`, and leave those out with source.start."
        )
    logger.warning(
        "%s has no key picture to start from, so it is read from where its recovery point says "
        "that its intra refresh is done.",
        path.name,
    )


def _leniently_decoded_frames(
    path: Path, join: Join | None = None, keeps_incomplete: bool = False
) -> Iterator[av.VideoFrame]:
    """Decodes as a player does, but raises a VideoError if FFmpeg logs real damage.

    Packets before the `join`, or else the first key picture, cannot be shown, and are skipped.
    """
    count = 0
    with opened_video(path) as stream:
        # Threads would hide both the complaints and the marks on damaged pictures.
        stream.codec_context.thread_count = 1
        stream.codec_context.options = dict(SHOW_DAMAGE) if keeps_incomplete else {}
        for number, packet in enumerate(from_first_picture(path, packets_of(stream), join)):
            with captured_warnings() as messages:
                frames = stream.decode(packet)
            # The first pictures of a join refer to some before it, as do those that lead the key
            # picture of an open GOP.
            may_lack_references = number < _PACKETS_AFTER_JOIN if join else number and not count
            for *_, text in messages:
                is_expected = may_lack_references and _MISSING_REFERENCE.search(text)
                if not is_expected and not _HARMLESS.search(text):
                    raise VideoError(
                        f"{path} is truncated or damaged near picture {count} ({text.strip()})."
                    )
            for frame in frames:
                # FFmpeg marks every picture as corrupt until a key picture or a recovery point.
                yield frame if keeps_incomplete else _undamaged(path, frame, count)
                count += 1
    if not count:
        raise VideoError(f"{path} is truncated or damaged: none of its pictures can be decoded.")


def _undamaged(path: Path, frame: av.VideoFrame, number: int) -> av.VideoFrame:
    """Returns the frame, or raises a VideoError if FFmpeg has marked it as corrupt."""
    if frame.is_corrupt:
        raise VideoError(f"{path} is truncated or damaged at picture {number}.")
    return frame
