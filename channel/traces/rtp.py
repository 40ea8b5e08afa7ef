"""Finds the RTP streams in a capture (RFC 3550), and chooses one."""

import logging
from array import array
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from channel.errors import TraceError
from channel.traces.capture_files import BARE_RTP, packets_in
from channel.traces.compression import TraceFile
from channel.traces.contents import Arrivals
from channel.traces.limits import check_count
from channel.traces.options import TraceOptions
from channel.traces.udp import LINK_LAYERS, Datagrams, datagrams_in, distinct_rows

logger = logging.getLogger(__name__)

# Encrypted traffic looks like RTP in one packet of four, each time with another SSRC.
MAX_STREAMS = 1_000_000

_MODULUS = 1 << 16
_RTP_HEADER_BYTES = 12
_TURN_HEADER_BYTES = 4
# Where RTP has its marker and payload type, RTCP has one of these (RFC 5761, 4).
_RTCP_TYPES = range(192, 224)
_LARGEST_USUAL_STEP = 100
_MAX_STREAMS_SHOWN = 5


class _Stream(NamedTuple):
    """As in Wireshark, a stream is one SSRC between one pair of addresses and ports."""

    ssrc: int
    numbers: "array[int]"

    def __str__(self) -> str:
        return f"0x{self.ssrc:08x} ({len(self.numbers):,} packets)"


def read_capture(file: TraceFile, kind: str, options: TraceOptions) -> Arrivals:
    """Returns the sequence numbers of the longest stream, among those with this SSRC if given."""
    ssrc = options.ssrc
    streams = sorted(_streams(file, kind), key=lambda stream: -len(stream.numbers))
    matching = [stream for stream in streams if ssrc in (None, stream.ssrc)]
    if not matching:
        raise TraceError(
            f"channel.ssrc is 0x{ssrc:08x}, but {file.name} has no such stream. It has "
            f"{_listed(streams)}."
        )
    chosen, *others = matching
    if others:
        same = any(other.ssrc == chosen.ssrc for other in others)
        logger.warning(
            "%s holds %d RTP streams: taking the largest, SSRC %s, and not %s. %s",
            Path(file.name).name,
            len(matching),
            chosen,
            _listed(others),
            "To choose among those of one SSRC, filter the capture by address and port."
            if same
            else "channel.ssrc takes another.",
        )
    return Arrivals(np.array(chosen.numbers, np.int64), _MODULUS)


def _streams(file: TraceFile, kind: str) -> list[_Stream]:
    unknown_links: set[int] = set()
    # By addresses, ports and SSRC.
    found: dict[bytes, array[int]] = defaultdict(lambda: array("H"))
    for packets in packets_in(file, kind):
        if packets.link_type == BARE_RTP:
            no_flows = np.empty((len(packets.starts), 0), np.uint8)
            _collect(Datagrams(packets, no_flows, packets.starts), found)
        elif packets.link_type in LINK_LAYERS:
            _collect(datagrams_in(packets), found)
        else:
            unknown_links.add(packets.link_type)
        check_count(file.name, len(found), MAX_STREAMS, "possible RTP streams")
    streams = [
        _Stream(int.from_bytes(key[-4:]), numbers)
        for key, numbers in found.items()
        if len(numbers) > 1 and _counts_up(numbers)
    ]
    if not streams and unknown_links:
        raise TraceError(
            f"{file.name} has the link type {min(unknown_links)}, which is not read. Capture on an "
            "interface that gives Ethernet or IP, or on Linux's `any`."
        )
    if not streams:
        raise TraceError(
            f"{file.name} is a capture, but holds no RTP stream over UDP. RTP inside TCP or QUIC "
            "is not found, nor in packets cut before its header: capture 96 bytes or more of each."
        )
    return streams


def _collect(datagrams: Datagrams, found: dict[bytes, "array[int]"]) -> None:
    """Adds the sequence number of each datagram that begins as RTP does to its stream's."""
    packets, flows, starts = datagrams
    # A relay puts a channel's number before each packet (RFC 8656, 12.4).
    starts = starts + _TURN_HEADER_BYTES * (packets.bytes_at(starts, 1)[:, 0] >> 6 == 1)
    headers = packets.bytes_at(starts, _RTP_HEADER_BYTES)
    is_rtp = (starts + _RTP_HEADER_BYTES <= packets.ends) & (headers[:, 0] >> 6 == 2)
    is_rtp &= ~np.isin(headers[:, 1], _RTCP_TYPES)
    keys = np.hstack([flows, headers[:, 8:]])[is_rtp]
    numbers = np.ascontiguousarray(headers[is_rtp, 2:4]).view(">u2")[:, 0].astype(np.uint16)
    firsts, groups = distinct_rows(keys)
    by_stream = np.split(numbers[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups)))
    for key, own in zip(keys[firsts], by_stream, strict=False):
        found[key.tobytes()].frombytes(own.tobytes())


def _counts_up(numbers: "array[int]") -> bool:
    """Returns whether the numbers count up. Other protocols can begin as RTP does, but do not."""
    steps = np.diff(np.frombuffer(numbers, np.uint16))
    steps = steps[steps != 0]
    return int(np.count_nonzero(steps <= _LARGEST_USUAL_STEP)) > len(steps) / 3


def _listed(streams: list[_Stream]) -> str:
    more = len(streams) - _MAX_STREAMS_SHOWN
    return ", ".join(map(str, streams[:_MAX_STREAMS_SHOWN])) + f" and {more} more" * (more > 0)
