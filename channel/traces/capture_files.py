"""Finds the packets in pcap, pcapng and rtpdump capture files.

dpkt has readers for the first two. But they take every packet of a pcapng file to be from its first
interface, believe any length that a damaged record states, and need minutes for a large capture.
"""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
from dpkt import pcap, pcapng

from channel.arrays import Bytes, Integers
from channel.errors import TraceError
from channel.jit import kernel
from channel.traces.compression import TraceFile
from channel.traces.limits import MAX_ROWS, check_count

logger = logging.getLogger(__name__)

# The link type of rtpdump's packets, which begin at the RTP header.
BARE_RTP = -1

_CHUNK_BYTES = 4 << 20
_LONGEST_PACKET = 1 << 19
_LONGEST_BLOCK = 16 << 20
_MAX_INTERFACES = 10_000
_RTPDUMP_HEADER_BYTES = 16


class CapturedPackets(NamedTuple):
    """These are packets of one link type, given by their byte offsets in a chunk of the file."""

    link_type: int
    data: Bytes
    starts: Integers
    ends: Integers

    def bytes_at(self, places: Integers, count: int) -> Bytes:
        """Returns a row of `count` bytes from each offset, undefined past a packet's end."""
        return _bytes_at(self.data, places, count)

    def only(self, chosen: Integers) -> "CapturedPackets":
        """Returns the packets that have these indices."""
        return self._replace(starts=self.starts[chosen], ends=self.ends[chosen])


class _Framing(NamedTuple):
    """This says how a format's records follow one another. All numbers count bytes."""

    first: int
    length_at: int
    length_size: int
    # What a record has beyond its stated length.
    extra: int
    shortest: int
    longest: int
    big_endian: bool


def packets_in(file: TraceFile, kind: str) -> Iterator[CapturedPackets]:
    """Yields a capture's packets in batches. One that ends within a packet is read up to there."""
    framing = _framing(file, kind)
    # Finding the records is quick, so a capture of too many is refused before any is looked into.
    count = 0
    reached = framing.first
    for _, bounds in _records(file, framing):
        count += len(bounds) - 1
        reached += int(bounds[-1])
        check_count(file.name, count, MAX_ROWS, "packets")
    if reached < file.size:
        logger.warning("%s ends within a packet: taking those before.", Path(file.name).name)
    if kind == "pcapng":
        yield from _pcapng_packets(file, framing)
        return
    link_type = BARE_RTP
    if kind == "pcap":
        header = (pcap.FileHdr if framing.big_endian else pcap.LEFileHdr)(file.head)
        # The upper bits tell of a frame check sequence.
        link_type = header.linktype & 0xFFFF
    for data, bounds in _records(file, framing):
        yield CapturedPackets(
            link_type, data, bounds[:-1] + (16 if kind == "pcap" else 8), bounds[1:]
        )


def _framing(file: TraceFile, kind: str) -> _Framing:
    if kind == "pcap":
        framing = _Framing(24, 8, 4, 16, 17, _LONGEST_PACKET, file.head[0] == 0xA1)
    elif kind == "pcapng":
        big_endian = file.head[8:12] == pcapng.BYTE_ORDER_MAGIC.to_bytes(4)
        framing = _Framing(0, 4, 4, 0, 12, _LONGEST_BLOCK, big_endian)
    else:
        first = file.head.find(b"\n") + 1 + _RTPDUMP_HEADER_BYTES
        framing = _Framing(first, 0, 2, 0, 8, 1 << 16, True)
    if file.size < framing.first:
        _refuse_damaged(file, file.size)
    return framing


def _records(file: TraceFile, framing: _Framing) -> Iterator[tuple[Bytes, Integers]]:
    """Yields chunks of the file, each with the offsets that bound the whole records in it."""
    with file.path.open("rb") as stream:
        position = stream.seek(framing.first)
        rest = b""
        while more := stream.read(_CHUNK_BYTES):
            data = np.frombuffer(rest + more, np.uint8)
            bounds = np.empty(len(data) // framing.shortest + 1, np.int64)
            count, is_damaged = _find_bounds(data, bounds, *framing[1:])
            end = int(bounds[count])
            if is_damaged:
                _refuse_damaged(file, position + end)
            yield data, bounds[: count + 1]
            position += end
            rest = data[end:].tobytes()


@kernel
def _find_bounds(
    data: Bytes,
    bounds: Integers,
    length_at: int,
    length_size: int,
    extra: int,
    shortest: int,
    longest: int,
    big_endian: bool,
) -> tuple[int, bool]:
    """Writes to `bounds` where each whole record in `data` begins, and where the last one ends.

    `data` is (bytes,). `bounds` takes byte offsets, and needs room for one more than the records.
    The other arguments are the fields of `_Framing`. Returns the count of records, and whether the
    next one states an impossible length.
    """
    count = 0
    bounds[0] = 0
    while bounds[count] + length_at + length_size <= len(data):
        length = 0
        for byte in range(length_size):
            place = length_at + (byte if big_endian else length_size - 1 - byte)
            length = 256 * length + int(data[bounds[count] + place])
        length += extra
        if not shortest <= length <= longest:
            return count, True
        if bounds[count] + length > len(data):
            break
        bounds[count + 1] = bounds[count] + length
        count += 1
    return count, False


def _pcapng_packets(file: TraceFile, framing: _Framing) -> Iterator[CapturedPackets]:
    """Yields the packets of a pcapng file, in batches of one link type.

    Each section of the file declares its interfaces, and each packet names one of them.
    """
    order = ">" if framing.big_endian else "<"
    link_types: list[int] = []
    section_first = 0
    position = 0

    def numbers_at(places: Integers, size: int = 4) -> Integers:
        return _bytes_at(data, places, size).view(f"{order}u{size}")[:, 0].astype(np.int64)

    for data, bounds in _records(file, framing):
        starts = bounds[:-1]
        ends = bounds[1:] - 4
        kinds = numbers_at(starts)
        declares = kinds == pcapng.PCAPNG_BT_IDB
        declared = len(link_types) + np.cumsum(declares)
        link_types += numbers_at(starts[declares] + 8, 2).tolist()
        check_count(file.name, len(link_types), _MAX_INTERFACES, "interfaces")
        opens_section = kinds == pcapng.PCAPNG_BT_SHB
        firsts = np.maximum.accumulate(np.where(opens_section, declared, section_first))
        section_first = int(firsts.max(initial=section_first))

        is_enhanced = kinds == pcapng.PCAPNG_BT_EPB
        is_obsolete = kinds == pcapng.PCAPNG_BT_PB
        is_simple = kinds == pcapng.PCAPNG_BT_SPB
        is_packet = is_enhanced | is_obsolete | is_simple
        interfaces = firsts + is_enhanced * numbers_at(starts + 8)
        interfaces += is_obsolete * numbers_at(starts + 8, 2)
        # A block ends with its length again.
        damaged = (numbers_at(ends) != np.diff(bounds)) | (is_packet & (interfaces >= declared))
        if damaged.any():
            _refuse_damaged(file, position + int(starts[damaged.argmax()]))
        position += int(bounds[-1])

        ends = np.where(is_simple, ends, np.minimum(ends, starts + 28 + numbers_at(starts + 20)))
        starts = starts + np.where(is_simple, 12, 28)
        links = np.array(link_types, np.int64)[interfaces[is_packet]]
        for link_type in np.unique(links).tolist():
            chosen = np.flatnonzero(is_packet)[links == link_type]
            yield CapturedPackets(link_type, data, starts[chosen], ends[chosen])


def _bytes_at(data: Bytes, places: Integers, count: int) -> Bytes:
    return data.take(places[:, None] + np.arange(count), mode="clip")


def _refuse_damaged(file: TraceFile, position: int) -> NoReturn:
    raise TraceError(f"{file.name} is a capture, but damaged at byte {position}. Cut it there.")
