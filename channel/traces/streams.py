"""Sorts the packets of a capture into streams."""

from collections.abc import Iterator
from ipaddress import ip_address

import numpy as np

from channel.arrays import Records
from channel.errors import TraceError
from channel.traces.capture_files import packets_in
from channel.traces.compression import TraceFile
from channel.traces.continuity import datagram_numbers
from channel.traces.headers import NACK, RESENT, RTP, SRT, TS, headers_in
from channel.traces.limits import MAX_ROWS, check_count
from channel.traces.resending import first_sendings
from channel.traces.sequence import unwrapped
from channel.traces.udp import LINK_TYPES
from channel.transport_stream.sizes import TS_PACKET_BYTES

_MAX_FLOWS, _MAX_STREAMS = 1_000_000, 100_000
_LARGEST_USUAL_STEP = 100
# A key has the flow's index, 2 bits of protocol and 32 of source. A position counts packets.
_PACKET = [("key", "i8"), ("position", "i4"), ("number", "u4"), ("size", "u2"), ("interface", "u2")]


class Stream:
    """As in Wireshark, a stream is one source between one pair of addresses and ports."""

    def __init__(self, packets: Records, flow: bytes, nacks: Records, place: str) -> None:
        self.key = int(packets["key"][0])
        self.protocol = self.key >> 32 & 3
        self.ssrc = self.key % 2**32 if self.protocol == RTP else None
        half = len(flow) // 2 - 2
        self.hosts = [ip_address(each) for each in (flow[:half], flow[half:-4]) if flow]
        self.ports = [int.from_bytes(each) for each in (flow[-4:-2], flow[-2:]) if flow]
        self.place, self.modulus = place, RESENT if self.protocol == SRT else 1 << 16
        if self.protocol == TS:
            self.size = TS_PACKET_BYTES * len(packets)
            self.numbers, self.notice = datagram_numbers(packets)
        else:
            self.size = int(packets["size"].sum())
            nacks = nacks[nacks["key"] % 2**32 == self.ssrc]
            self.numbers, self.notice = first_sendings(packets, self.modulus, nacks)
        steps = np.diff(np.sort(self.numbers))
        self.sent, self.lost = steps.sum() + 1, steps.sum() - np.count_nonzero(steps)

    def __str__(self) -> str:
        name = {SRT: "SRT", TS: "MPEG-TS"}.get(self.protocol) or f"RTP 0x{self.ssrc:08x}"
        ends = " to".join(map(" {} port {}".format, self.hosts, self.ports))
        loss = f"{self.sent:,} packets, {100 * self.lost / self.sent:.2f} % lost"
        return f"{name}{ends}{self.place}: {loss if len(self.numbers) else 'loss unknown'}"


def streams_in(file: TraceFile, kind: str) -> Iterator[Stream]:
    """Yields a capture's streams, once for each interface that saw the same packets."""
    packets, flows = _collect(file, kind)
    nacks = packets[packets["key"] >> 32 & 3 == NACK]
    packets[:] = packets[np.argsort(packets["key"], kind="stable")]
    bounds = np.r_[0, np.flatnonzero(np.diff(packets["key"])) + 1, len(packets)]
    # Encrypted traffic often begins as RTP does, but each time with another source.
    repeated = np.flatnonzero(np.diff(bounds) > 1)
    check_count(file.name, len(repeated), _MAX_STREAMS, "possible streams")
    for at in repeated:
        own, key = packets[bounds[at] : bounds[at + 1]], packets["key"][bounds[at]]
        if key >> 32 & 3 == NACK or not _counts_up(own["number"]):
            continue
        flow, interfaces = flows[key >> 34], np.unique(own["interface"])
        if len(interfaces) == 1 or _is_shared_out(own["number"]):
            yield Stream(own, flow, nacks, "")
            continue
        for number, each in enumerate(interfaces, 1):
            yield Stream(own[own["interface"] == each], flow, nacks, f" on interface {number}")


def _counts_up(numbers: Records) -> bool:
    """Returns whether the numbers count up. Other protocols can begin as these do, but do not."""
    steps = np.diff(numbers[numbers < RESENT])
    return bool(np.sum((steps > 0) & (steps <= _LARGEST_USUAL_STEP)) > np.sum(steps > 0) / 3)


def _is_shared_out(numbers: Records) -> bool:
    """Returns whether hardly any packet came twice, as is so on bonded interfaces."""
    return bool(np.mean(np.diff(np.sort(unwrapped(numbers.astype(np.int64), 1 << 16))) == 0) < 0.1)


def _collect(file: TraceFile, kind: str) -> tuple[Records, list[bytes]]:
    """Returns each counter as a `_PACKET`, and each flow's two addresses and two ports."""
    found, dtype, count = bytearray(), np.dtype(_PACKET), 0
    flows: dict[bytes, int] = {}
    for data, packets in packets_in(file, kind):
        rows = headers_in(data, packets)
        index, interface, size, flow_hash, protocol, source, number = rows.T[:7]
        _, firsts, groups = np.unique(flow_hash, return_index=True, return_inverse=True)
        known = []
        for addresses, length, ports in rows[firsts, 7:].tolist():
            flow = bytes(data[addresses:][:length]) + bytes(data[ports:][:4]) if length else b""
            known.append(flows.setdefault(flow, len(flows)))
        key = np.array(known, np.int64)[groups] << 34 | protocol << 32 | source
        found += np.rec.fromarrays([key, count + index, number, size, interface], dtype).tobytes()
        count += len(packets)
        check_count(file.name, len(flows), _MAX_FLOWS, "flows")
        check_count(file.name, len(found) // dtype.itemsize, MAX_ROWS, "packets")
    if not found and count and len(packets) and (link := packets[0, 2]) not in LINK_TYPES:
        raise TraceError(f"{file.name} has the link type {link}. Capture Ethernet, IP or `any`.")
    return np.frombuffer(found, dtype), list(flows)
