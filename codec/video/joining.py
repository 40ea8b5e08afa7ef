"""Finds where a recording of H.264 or HEVC can be joined, if it begins with no key picture."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import av
from av.video.frame import PictureType

from codec.video.streams import HEVC_PARAMETER_SET, has_length_prefixes, opened_video, packets_of

logger = logging.getLogger(__name__)

_SEQUENCE_PARAMETER_SET = {
    "h264": re.compile(rb"\0\0\x01[\x27\x47\x67]"),
    "hevc": re.compile(re.escape(HEVC_PARAMETER_SET)),
}


class Join(NamedTuple):
    """The start of a stream whose first picture predicts from pictures that the file lacks."""

    # The number of the packet to start from.
    packet: int
    # Whether the file marks it as a place to start. If not, FFmpeg gives out no picture unasked.
    is_marked: bool
    # Whether the stream offers such places again and again, as an intra refresh does. If not, it
    # may just have lost its only key picture.
    is_periodic: bool


def find_join(path: Path) -> Join | None:
    """Returns where to start a stream that has no key picture to start from, and else None.

    That is at its first recovery point, or failing that with its first parameter sets.
    """
    with opened_video(path) as stream:
        if not (parameter_set := _SEQUENCE_PARAMETER_SET.get(stream.codec_context.name)):
            return None
        # A container that gives lengths keeps the parameter sets apart, for use from the start.
        starts = [0] if has_length_prefixes(stream) else []
        for number, packet in enumerate(packets_of(stream)):
            if packet.is_keyframe:
                try:
                    # A copy is not hidden by an edit list.
                    frames = [*stream.decode(av.Packet(bytes(packet))), *stream.decode(None)]
                except av.FFmpegError:
                    # Whoever decodes the file will say what is wrong with it.
                    return None
                # A packet is marked for any recovery point, but its frame only if it is whole.
                is_whole = frames and frames[0].key_frame and frames[0].pict_type == PictureType.I
                return None if is_whole else Join(number, is_marked=True, is_periodic=True)
            if parameter_set.search(bytes(packet)):
                starts.append(number)
    return Join(starts[0], is_marked=False, is_periodic=len(starts) > 1) if starts else None


def from_first_picture(
    path: Path, packets: Iterator["av.Packet[Any]"], join: Join | None
) -> Iterator["av.Packet[Any]"]:
    """Yields the packets from the `join` on, or else from the first key picture."""
    for number, packet in enumerate(packets):
        if number == join.packet if join else packet.is_keyframe:
            if number:
                start = (
                    "the first picture that a decoder can join" if join else "its first key picture"
                )
                logger.warning("%s starts at %s, number %d.", path.name, start, number)
            yield packet
            yield from packets
