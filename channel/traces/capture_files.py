"""Finds the packets in pcap, pcapng and rtpdump files. dpkt needs minutes for a large one."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from dpkt.pcapng import PCAPNG_BT_EPB, PCAPNG_BT_IDB, PCAPNG_BT_PB, PCAPNG_BT_SHB, PCAPNG_BT_SPB

from channel.arrays import Bytes, Integers
from channel.errors import TraceError
from channel.jit import kernel
from channel.traces.compression import TraceFile
from channel.traces.limits import MAX_ROWS, check_count

logger = logging.getLogger(__name__)

# The link type of rtpdump's packets, which begin at the RTP header.
BARE_RTP = 0xFFFF

_CHUNK_BYTES = 1 << 20
_MAX_INTERFACES = 10_000
# In bytes: where a record states its length, that field's size, what the length leaves out, the
# header before a packet, and the longest record.
_PCAP, _PCAPNG, _RTPDUMP = (8, 4, 16, 16, 1 << 19), (4, 4, 0, 12, 16 << 20), (0, 2, 0, 8, 1 << 16)


def packets_in(file: TraceFile, kind: str) -> Iterator[tuple[Bytes, Integers]]:
    """Yields chunks of a capture, with a row for each packet: start, end, link type, interface."""
    big_endian = kind == "rtpdump" or file.head[0] == 0xA1 or file.head[8:10] == b"\x1a\x2b"
    framing, position, link = {
        "pcap": (_PCAP, 24, int.from_bytes(file.head[20:24], "big" if big_endian else "little")),
        "pcapng": (_PCAPNG, 0, 0),
        "rtpdump": (_RTPDUMP, file.head.find(b"\n") + 17, BARE_RTP),
    }[kind]
    # The upper bits of a link type tell of a frame check sequence.
    links, count, rest = np.array([link & 0xFFFF]), 0, b""
    with file.path.open("rb") as stream:
        stream.seek(position)
        while more := stream.read(_CHUNK_BYTES):
            data = np.frombuffer(rest + more, np.uint8)
            packets, links, end, is_damaged = _walk(data, framing, links, big_endian)
            position, count, rest = position + end, count + len(packets), data[end:].tobytes()
            if is_damaged:
                raise TraceError(f"{file.name} is damaged at byte {position}. Cut it there.")
            check_count(file.name, count, MAX_ROWS, "packets")
            check_count(file.name, len(links), _MAX_INTERFACES, "interfaces")
            yield data, packets
    if rest:
        logger.warning("%s ends within a packet: taking those before.", Path(file.name).name)


@kernel
def field(data: Bytes, at: int, size: int, big_endian: bool = True) -> int:
    """Returns the number in `size` bytes from offset `at`, or 0 if the data ends too soon."""
    value = 0
    if at + size <= len(data):
        for byte in range(size):
            value = value << 8 | int(data[at + (byte if big_endian else size - 1 - byte)])
    return value


@kernel
def _walk(
    data: Bytes, framing: tuple[int, ...], known_links: Integers, big_endian: bool
) -> tuple[Integers, Integers, int, bool]:
    """Returns the packets, each interface's link type, where it stopped, and whether at damage."""
    length_at, length_size, extra, header, longest = framing
    links = list(known_links)
    packets = np.empty((len(data) // header, 4), np.int64)
    at = count = 0
    while at + header <= len(data):
        length = field(data, at + length_at, length_size, big_endian) + extra
        if not header <= length <= longest or length == extra:
            return packets, known_links, at, True
        if at + length > len(data):
            break
        start, end, interface = at + header, at + length, 0
        # The other formats have only what pcapng calls simple packets.
        block = field(data, at, 4, big_endian) if framing == _PCAPNG else PCAPNG_BT_SPB
        if block == PCAPNG_BT_SHB:
            links.clear()
        elif block == PCAPNG_BT_IDB:
            links.append(field(data, at + 8, 2, big_endian))
        elif block in (PCAPNG_BT_EPB, PCAPNG_BT_PB):
            interface = field(data, at + 8, 4 if block == PCAPNG_BT_EPB else 2, big_endian)
            start, end = at + 28, min(end, at + 28 + field(data, at + 20, 4, big_endian))
        is_packet = block in (PCAPNG_BT_EPB, PCAPNG_BT_PB, PCAPNG_BT_SPB)
        # A block of pcapng ends with its length again.
        is_torn = framing == _PCAPNG and field(data, at + length - 4, 4, big_endian) != length
        if is_torn or (is_packet and interface >= len(links)):
            return packets, known_links, at, True
        if is_packet:
            packets[count] = start, end, links[interface], interface
        at, count = at + length, count + is_packet
    return packets[:count], np.array(links), at, False
