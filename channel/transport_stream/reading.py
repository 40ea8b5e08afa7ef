"""Reads a file's transport stream into datagrams, each with its time and the video in it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from channel.arrays import Bytes, Floats, Integers, Records
from channel.errors import NetworkError
from channel.jit import kernel
from channel.transport_stream.multiplex import DATAGRAM
from channel.transport_stream.sizes import NULL_PID, SYNC_BYTE, TS_HEADER_BYTES, TS_PACKET_BYTES

# Blu-ray's files put a time stamp before each packet, and some DVB receivers keep its parity.
_STRIDES = (TS_PACKET_BYTES, 192, 204)
_PACKETS_TO_SYNCHRONISE = 8
# The last byte of this part of a PES header says how many more bytes the header has.
_FIXED_PES_HEADER_BYTES = 9
_PCR_HZ = 27_000_000
_PCR_MODULUS = 300 << 33
# A longer step between two PCRs is a new time base. The standard allows 0.1 s.
_LONGEST_PCR_STEP = 10 * _PCR_HZ
# Room for the video that a recording has before its first key picture.
_UNSENT_VIDEO_BYTES = 128 << 20
_MAX_PACKETS = 28_000_000

_TS_PACKET = np.dtype(
    [
        # The bytes of the video's elementary stream up to the end of this packet.
        ("video_end", np.int64),
        # It is -1 if the packet has none.
        ("pcr", np.int64),
        ("pid", np.int16),
        ("is_discontinuous", np.bool_),
    ]
)


def read_datagrams(
    path: Path, video_pid: int, segments: Sequence[bytes], packets_per_datagram: int
) -> Records:
    """Returns the `DATAGRAM`s that hold these segments of video, and all that is between them."""
    data = _ts_packets(path)
    packets = np.zeros(len(data), _TS_PACKET)
    video = np.empty(min(sum(map(len, segments)) + _UNSENT_VIDEO_BYTES, data.size), np.uint8)
    packets = packets[: _demultiplex(data, video_pid, packets, video)]
    ends = packets["video_end"]
    starts = np.append(0, ends[:-1])
    segment_starts, segment_ends = _find_segments(path, video[: ends[-1]].tobytes(), segments)
    # It runs from the end of the video that is not sent to where such video begins again.
    first = np.searchsorted(starts, segment_starts[0])
    first -= first == len(starts) or starts[first] > segment_starts[0]
    end = np.searchsorted(ends, segment_ends[-1], "right")
    end += end < len(ends) and starts[end] < segment_ends[-1]
    firsts = np.arange(first, end, packets_per_datagram)
    lasts = np.minimum(firsts + packets_per_datagram, end) - 1

    datagrams = np.zeros(len(firsts), DATAGRAM)
    times_ns = _times_ns(path, packets, video_pid)
    datagrams["sent_ns"] = np.rint(times_ns[lasts + 1] - times_ns[first])
    datagrams["payload_bytes"] = TS_PACKET_BYTES * (lasts + 1 - firsts)
    is_null = packets["pid"][:end] == NULL_PID
    datagrams["null_bytes"] = TS_PACKET_BYTES * np.add.reduceat(is_null, firsts, dtype=np.int32)
    datagrams["first_segment"] = np.searchsorted(segment_ends, starts[firsts], "right")
    datagrams["end_segment"] = np.where(
        starts[firsts] < ends[lasts],
        np.searchsorted(segment_starts, ends[lasts]),
        datagrams["first_segment"],
    )
    return datagrams


def _ts_packets(path: Path) -> Bytes:
    """Returns a view of the file as rows of 188 bytes. It may begin and end within a packet."""
    data = np.asarray(np.memmap(path, np.uint8, "r"))
    for offset in np.flatnonzero(data[: 2 * max(_STRIDES)] == SYNC_BYTE):
        for stride in _STRIDES:
            if (data[offset::stride][:_PACKETS_TO_SYNCHRONISE] == SYNC_BYTE).all():
                rows = np.lib.stride_tricks.sliding_window_view(data[offset:], TS_PACKET_BYTES)
                return rows[::stride][:_MAX_PACKETS]
    raise NetworkError(f"{path} does not begin with the packets of a transport stream.")


@kernel
def _demultiplex(data: Bytes, video_pid: int, packets: Records, video: Bytes) -> int:
    """Fills in `packets`, and copies the video's elementary stream into `video`.

    It stops when that is full, or at a packet without its sync byte, and returns how many it read.
    """
    length = 0
    # The bytes so far of the video's PES packet, and those that its header has.
    position = header_bytes = _FIXED_PES_HEADER_BYTES
    for number in range(len(data)):
        row = data[number]
        if row[0] != SYNC_BYTE or length + TS_PACKET_BYTES > len(video):
            return number
        packet = packets[number]
        packet.pid = (row[1] & 0x1F) << 8 | row[2]
        packet.pcr = -1
        payload = TS_HEADER_BYTES
        if row[3] & 0x20:
            payload += 1 + int(row[4])
            if row[4] >= 7 and row[5] & 0x10:
                bits = 0
                for byte in row[6:12]:
                    bits = bits << 8 | int(byte)
                packet.pcr = 300 * (bits >> 15) + (bits & 0x1FF)
                packet.is_discontinuous = row[5] & 0x80
        if packet.pid == video_pid and row[3] & 0x10:
            if row[1] & 0x40:
                position = 0
                header_bytes = _FIXED_PES_HEADER_BYTES
            for byte in row[payload:]:
                position += 1
                if position == _FIXED_PES_HEADER_BYTES:
                    header_bytes += int(byte)
                elif position > header_bytes:
                    video[length] = byte
                    length += 1
        packet.video_end = length
    return len(data)


def _find_segments(
    path: Path, video: bytes, segments: Sequence[bytes]
) -> tuple[Integers, Integers]:
    """Returns where each segment begins and ends in the elementary stream."""
    edges = np.empty((2, len(segments)), np.int64)
    end = 0
    for number, segment in enumerate(segments):
        # Parameter sets may have been put before a slice, from elsewhere in the file.
        for part in (segment, segment[segment.rfind(b"\0\0\1") :]):
            if (found := video.find(part, end)) >= 0:
                break
        else:
            raise NetworkError(
                f"{path} cannot be sent whole: it loses the sync of its packets, or has over "
                f"{_MAX_PACKETS:,} of them. Cut it, or send its video alone with "
                "transport.framing: rtp."
            )
        edges[:, number] = max(found + len(part) - len(segment), end), found + len(part)
        end = found + len(part)
    return edges[0], edges[1]


def _times_ns(path: Path, packets: Records, video_pid: int) -> Floats:
    """Returns when each packet begins, and when the last ends (H.222.0, 2.4.2.2).

    The rate is constant between two PCRs. Where they say nothing, it is the stream's mean rate.
    """
    has_pcr = packets["pcr"] >= 0
    counts = np.bincount(packets["pid"][has_pcr], minlength=NULL_PID + 1)
    # Any programme's clock gives the pace of the whole multiplex.
    pid = video_pid if counts[video_pid] > 1 else counts.argmax()
    numbers = np.flatnonzero(has_pcr & (packets["pid"] == pid))
    steps = np.diff(packets["pcr"][numbers]) % _PCR_MODULUS
    is_valid = (steps <= _LONGEST_PCR_STEP) & ~packets["is_discontinuous"][numbers[1:]]
    if not steps[is_valid].any():
        raise NetworkError(
            f"{path} has no two clock references (PCR) to give its pace. Multiplex it again, or "
            "send its video alone with transport.framing: rtp."
        )
    edges = np.r_[0, numbers, len(packets)]
    ticks = np.diff(edges) * steps[is_valid].sum() / np.diff(numbers)[is_valid].sum()
    ticks[1:-1][is_valid] = steps[is_valid]
    times: Floats = np.interp(np.arange(len(packets) + 1), edges, np.append(0, ticks.cumsum()))
    return times * (1e9 / _PCR_HZ)
