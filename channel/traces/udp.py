"""Finds the UDP datagrams in captured packets, under whatever layers dpkt knows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import dpkt
import numpy as np

from channel.arrays import Bytes, Integers
from channel.traces.capture_files import CapturedPackets

_MAX_ROUNDS = 8
_LONGEST_LINK_HEADER = 64
# An ICMP error quotes a datagram that did not arrive, so nothing is looked for inside it.
_TRANSPORTS = (dpkt.udp.UDP, dpkt.tcp.TCP, dpkt.icmp.ICMP, dpkt.icmp6.ICMP6)


def _raw_ip(packet: bytes) -> Any:
    return dpkt.ip6.IP6(packet) if packet[0] >> 4 == 6 else dpkt.ip.IP(packet)


# By link type. Loopback and bare IP have several numbers each.
LINK_LAYERS: dict[int, Callable[[bytes], Any]] = {
    dpkt.pcap.DLT_EN10MB: dpkt.ethernet.Ethernet,
    dpkt.pcap.DLT_LINUX_SLL: dpkt.sll.SLL,
    dpkt.pcap.DLT_LINUX_SLL2: dpkt.sll2.SLL2,
    **dict.fromkeys((0, 108), dpkt.loopback.Loopback),
    **dict.fromkeys((12, 14, 101, 228, 229), _raw_ip),
}


class _Headers(NamedTuple):
    """These are the byte offsets of a packet's headers. The default is a packet without UDP."""

    ip: int = -1
    # The source's address, which the destination's follows.
    addresses: int = 0
    address_size: int = 0
    udp: int = -1
    # Whether `_layout_keys` shows all that the places depend on.
    is_plain: bool = False


class Datagrams(NamedTuple):
    """These are the packets that hold UDP, with the byte offset of each one's payload."""

    packets: CapturedPackets
    # For each: its two addresses in 32 bytes, and its two ports.
    flows: Bytes
    payloads: Integers


def datagrams_in(packets: CapturedPackets) -> Datagrams:
    """Returns the UDP datagrams among the packets.

    dpkt takes some 20 microseconds a packet, so where possible it parses only one packet of each
    header layout.
    """
    found = np.empty((len(packets.starts), len(_Headers())), np.int64)
    pending = np.arange(len(found))
    tried = {-1}
    for _ in range(_MAX_ROUNDS):
        if not len(pending):
            break
        found[pending[0]] = headers = _dissected(packets, pending[0])
        pending = pending[1:]
        if headers.is_plain and headers.ip not in tried and len(pending):
            tried.add(headers.ip)
            firsts, groups = distinct_rows(_layout_keys(packets.only(pending), headers.ip))
            layouts = [_dissected(packets, at) for at in pending[firsts]]
            found[pending] = np.array(layouts)[groups]
            holds = np.array([each.is_plain and each.ip == headers.ip for each in layouts])
            pending = pending[~holds[groups]]
    for at in pending.tolist():
        found[at] = _dissected(packets, at)

    _, addresses, address_size, udp, _ = found.T
    chosen = np.flatnonzero(udp >= 0)
    packets = packets.only(chosen)
    both = packets.bytes_at(packets.starts + addresses[chosen], 32)
    both *= np.arange(32) < 2 * address_size[chosen, None]
    starts = packets.starts + udp[chosen]
    flows = np.hstack([both, packets.bytes_at(starts, 4)])
    return Datagrams(packets, flows, starts + dpkt.udp.UDP.__hdr_len__)


def distinct_rows(rows: Bytes) -> tuple[Integers, Integers]:
    """Returns the first index of each distinct row, and for each row which of those it equals."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}")[:, 0]
    _, firsts, groups = np.unique(whole, return_index=True, return_inverse=True)
    return firsts, groups


def _layout_keys(packets: CapturedPackets, ip_start: int) -> Bytes:
    """Returns each packet's link header, and the IP fields that decide where UDP begins.

    Those are the version, the header length, the fragment offset and the protocol.
    """
    keys = packets.bytes_at(packets.starts, ip_start + 10)
    ip = keys[:, ip_start:]
    is_version_6 = ip[:, 0] >> 4 == 6
    ip[is_version_6] &= np.array([0xF0, 0, 0, 0, 0, 0, 0xFF, 0, 0, 0], np.uint8)
    ip[~is_version_6] &= np.array([0xFF, 0, 0, 0, 0, 0, 0x1F, 0xFF, 0, 0xFF], np.uint8)
    return keys


def _dissected(packets: CapturedPackets, at: int) -> _Headers:
    """Parses one packet with dpkt, and returns where its headers are."""
    packet = packets.data[packets.starts[at] : packets.ends[at]].tobytes()
    try:
        layer = LINK_LAYERS[packets.link_type](packet)
        ip_layers = []
        while isinstance(layer, dpkt.Packet) and not isinstance(layer, _TRANSPORTS):
            if isinstance(layer, dpkt.ip.IP | dpkt.ip6.IP6):
                ip_layers.append(layer)
            layer = layer.data
        if not ip_layers:
            return _Headers()
        ip = ip_layers[-1]
        start = packet.index(ip.pack_hdr())
        # A key shows nothing of a tunnel, of IPv6's extension headers, or of a header cut short.
        is_plain = len(ip_layers) == 1 and not getattr(ip, "all_extension_headers", None)
        is_plain &= start <= _LONGEST_LINK_HEADER and isinstance(layer, _TRANSPORTS)
        if not isinstance(layer, dpkt.udp.UDP):
            return _Headers(start, is_plain=is_plain)
        addresses = start + ip.__hdr_len__ - 2 * len(ip.src)
        udp = packet.index(layer.pack_hdr(), start + ip.__hdr_len__)
        return _Headers(start, addresses, len(ip.src), udp, is_plain)
    except Exception:  # On a malformed packet, dpkt raises errors of every kind.
        return _Headers()
