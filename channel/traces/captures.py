"""Reads the losses of one stream in a capture, and asks which if that is not plain."""

import logging
from pathlib import Path

from channel.errors import TraceError
from channel.traces.compression import TraceFile
from channel.traces.contents import Arrivals, Losses
from channel.traces.headers import TS
from channel.traces.options import TraceOptions
from channel.traces.sequence import losses_between
from channel.traces.streams import Stream, streams_in

logger = logging.getLogger(__name__)

_MAX_LISTED = 30


def read_capture(file: TraceFile, kind: str, options: TraceOptions) -> Arrivals | Losses:
    """Returns what the stream that the options choose, or the plain one, lost when first sent."""
    # The copies of a stream on several interfaces are one, if they lost the same.
    distinct: dict[tuple[int, int], Stream] = {}
    for stream in sorted(streams_in(file, kind), key=lambda stream: -stream.size):
        distinct.setdefault((stream.key, stream.lost), stream)
    if not distinct:
        raise TraceError(
            f"{file.name} is a capture, but holds no RTP stream, SRT or MPEG-TS over UDP. None is "
            "found inside TCP or QUIC, nor in packets cut before its header: capture more of each."
        )
    stream = _choose(file.name, list(distinct.values()), options)
    if not len(stream.numbers):
        raise TraceError(f"{file.name} holds {stream}.{stream.notice}")
    if stream.notice:
        logger.warning("%s:%s", Path(file.name).name, stream.notice)
    if stream.protocol == TS:
        return Losses(losses_between(file.name, Arrivals(stream.numbers)), of_packets=True)
    return Arrivals(stream.numbers % stream.modulus, stream.modulus)


def _choose(name: str, streams: list[Stream], options: TraceOptions) -> Stream:
    """Returns the stream that is meant. They are in order of their bytes, the largest first."""
    listing = "".join(f"\n  {at}: {each}" for at, each in enumerate(streams[:_MAX_LISTED], 1))
    listing += f"\n  and {len(streams) - _MAX_LISTED:,} smaller" * (len(streams) > _MAX_LISTED)
    named = streams[options.stream - 1 : options.stream] if options.stream else streams
    if not (named := [each for each in named if options.ssrc in (None, each.ssrc)]):
        raise TraceError(f"{name} has no such stream (channel.stream, channel.ssrc):{listing}")
    if not all(_accompanies(other, named[0]) for other in named[1:]):
        raise TraceError(
            f"{name} holds several streams. Choose one by its number, with channel.stream. One "
            f"that was captured at its sender cannot show the network's loss.{listing}"
        )
    if len(named) > 1:
        notice = "%s holds several streams: taking the largest. channel.stream takes another.%s"
        logger.warning(notice, Path(name).name, listing)
    return named[0]


def _accompanies(other: Stream, main: Stream) -> bool:
    """Returns whether a stream is small and goes the main one's way, as its sound and RTX do."""
    # On one host, only the ports show the direction.
    returns = other.ports == main.ports[::-1] != main.ports
    same_way = other.hosts == main.hosts and not returns
    return same_way and other.key != main.key and 2 * other.size < main.size
