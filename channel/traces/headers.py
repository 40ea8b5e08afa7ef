"""Reads the counters in the headers of RTP, RTCP's NACKs, SRT and MPEG-TS."""

import numpy as np
from dpkt.pcap import DLT_LINUX_SLL, DLT_LINUX_SLL2

from channel.arrays import Bytes, Integers
from channel.jit import kernel
from channel.traces.capture_files import BARE_RTP, field
from channel.traces.udp import find_udp
from channel.transport_stream.sizes import NULL_PID, SYNC_BYTE, TS_PACKET_BYTES

RTP, SRT, TS, NACK = range(4)
# This bit is set in the number of a packet that SRT marks as resent.
RESENT = 1 << 31


@kernel
def headers_in(data: Bytes, packets: Integers) -> Integers:
    """Returns a row for each counter in the packets, with the columns that `_collect` names."""
    rows = []
    for index, (start, end, link, interface) in enumerate(packets):
        packet = data[start:end]
        udp, addresses, address_bytes = find_udp(packet, link)
        payload, size, flow = packet, len(packet), 0
        if link != BARE_RTP:
            size = field(packet, udp + 4, 2) - 8 if udp >= 0 else 0
            payload, flow = packet[udp + 8 :][: max(size, 0)], field(packet, udp, 4)
            for at in range(addresses, addresses + address_bytes, 4):
                flow = hash((flow, field(packet, at, 4)))
        # Linux's `any` tells its interfaces apart by their index, or at least by the direction.
        if link in (DLT_LINUX_SLL, DLT_LINUX_SLL2):
            interface += (1 + field(packet, 0 if link == DLT_LINUX_SLL else 6, 2)) << 8
        places = start + addresses, address_bytes, start + udp
        for counter in _counters(_without_turn(payload, size), size):
            rows.append((index, interface, size, flow, *counter, *places))
    return np.array(rows) if rows else np.empty((0, 10), np.int64)


@kernel
def _without_turn(payload: Bytes, size: int) -> Bytes:
    """Returns what a relay's ChannelData, or its Send or Data indication, holds (RFC 8656)."""
    is_channel = field(payload, 0, 1) >> 6 == 1 and 0 <= size - 4 - field(payload, 2, 2) < 4
    if is_channel and field(payload, 4, 1) >> 6 == 2:
        return payload[4:]
    if field(payload, 0, 2) in (0x16, 0x17) and field(payload, 4, 4) == 0x2112A442:
        at = 20
        while at < len(payload) and field(payload, at, 2) != 0x13:  # The DATA attribute.
            at += 4 + (field(payload, at + 2, 2) + 3) // 4 * 4
        return payload[at + 4 :]
    return payload


@kernel
def _counters(payload: Bytes, size: int) -> list[tuple[int, int, int]]:
    """Returns the protocol, source and number of each counter. `size` is the payload's if uncut."""
    found = [(0, 0, 0)][:0]  # This shows numba the type.
    if len(payload) < 12:
        return found
    # Where RTP has its marker and payload type, RTCP has one of these (RFC 5761, 4).
    if payload[0] >> 6 == 2 and 192 <= payload[1] < 224:
        at = 0
        while field(payload, at, 1) >> 6 == 2:
            end = at + 4 + 4 * field(payload, at + 2, 2)
            if field(payload, at, 2) & 0x1FFF == 1 << 8 | 205:  # A generic NACK (RFC 4585, 6.2.1).
                for item in range(at + 12, min(end, len(payload) - 3), 4):
                    ssrc, first = field(payload, at + 8, 4), field(payload, item, 2)
                    mask = field(payload, item + 2, 2) << 1 | 1
                    found += [(NACK, ssrc, first + bit) for bit in range(17) if mask >> bit & 1]
            at = end
    elif payload[0] >> 6 == 2:
        found.append((RTP, field(payload, 8, 4), field(payload, 2, 2)))
    elif _is_transport_stream(payload, size):
        for at in range(0, len(payload) - 3, TS_PACKET_BYTES):
            # The continuity counter only counts packets with a payload (H.222.0, 2.4.3.3).
            pid = field(payload, at + 1, 2) & NULL_PID if payload[at + 3] & 0x10 else NULL_PID
            found.append((TS, 0, pid << 4 | payload[at + 3] & 15))
    # In live mode each packet is a whole message. Message 0 is parity, under another's number.
    elif payload[0] < 0x80 and payload[4] >> 6 == 3 and field(payload, 4, 4) % (1 << 26):
        number = field(payload, 0, 4) | (RESENT if payload[4] & 4 else 0)
        found.append((SRT, field(payload, 12, 4), number))
    return found


@kernel
def _is_transport_stream(payload: Bytes, size: int) -> bool:
    """Four sync bytes in their places show MPEG-TS even in a datagram that splits its packets."""
    is_long_enough = size % TS_PACKET_BYTES == 0 or len(payload) > 600
    return is_long_enough and bool((payload[::TS_PACKET_BYTES] == SYNC_BYTE).all())
