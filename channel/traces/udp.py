"""Finds the UDP datagram in a captured packet. dpkt would take 20 microseconds for each."""

from dpkt import ethernet, ip
from dpkt.pcap import DLT_EN10MB, DLT_LINUX_SLL, DLT_LINUX_SLL2

from channel.arrays import Bytes
from channel.jit import kernel
from channel.traces.capture_files import BARE_RTP, field

_LOOPBACK, _BARE_IP = (0, 108), (12, 14, 101, 228, 229)
LINK_TYPES = (BARE_RTP, DLT_EN10MB, DLT_LINUX_SLL, DLT_LINUX_SLL2, *_LOOPBACK, *_BARE_IP)

# Layers are named by EtherType or by IP's protocol number, which never coincide.
_IP = (ethernet.ETH_TYPE_IP, ethernet.ETH_TYPE_IP6, ip.IP_PROTO_IPIP, ip.IP_PROTO_IP6)
_VLAN = (ethernet.ETH_TYPE_8021Q, ethernet.ETH_TYPE_8021AD, ethernet.ETH_TYPE_QINQ1)
_IP6_OPTIONS = (ip.IP_PROTO_HOPOPTS, ip.IP_PROTO_ROUTING, ip.IP_PROTO_DSTOPTS)


@kernel
def find_udp(packet: Bytes, link: int) -> tuple[int, int, int]:
    """Returns the offset of UDP's header or else -1, that of the two addresses, and their size."""
    layer, at = ethernet.ETH_TYPE_TEB, 0
    if link == DLT_LINUX_SLL:
        layer, at = field(packet, 14, 2), 16
    elif link == DLT_LINUX_SLL2:
        layer, at = field(packet, 0, 2), 20
    elif link in _LOOPBACK or link in _BARE_IP:
        layer, at = _IP[0], 4 if link in _LOOPBACK else 0
    addresses = size = 0
    while link != BARE_RTP and link in LINK_TYPES and at + 8 <= len(packet):
        if layer == ethernet.ETH_TYPE_TEB:
            layer, at = field(packet, at + 12, 2), at + 14
        elif layer in _VLAN:
            layer, at = field(packet, at + 2, 2), at + 4
        elif layer == ethernet.ETH_TYPE_MPLS:
            layer, at = _IP[0] if packet[at + 2] & 1 else layer, at + 4
        elif layer == ethernet.ETH_TYPE_PPPoE:
            layer, at = _IP[0], at + 8
        elif layer == ip.IP_PROTO_GRE:
            optional_words = (packet[at] >> 7) + (packet[at] >> 5 & 1) + (packet[at] >> 4 & 1)
            layer, at = field(packet, at + 2, 2), at + 4 + 4 * optional_words
        elif layer in _IP and packet[at] >> 4 == 6:
            layer, addresses, size, at = field(packet, at + 6, 1), at + 8, 32, at + 40
        # Only a datagram's first fragment has its header.
        elif layer in _IP and 0x45 <= packet[at] <= 0x4F and not field(packet, at + 6, 2) & 0x1FFF:
            layer, addresses, size = field(packet, at + 9, 1), at + 12, 8
            at += 4 * (packet[at] & 15)
        elif layer == ip.IP_PROTO_FRAGMENT and not field(packet, at + 2, 2) >> 3:
            layer, at = field(packet, at, 1), at + 8
        elif layer in _IP6_OPTIONS:
            layer, at = field(packet, at, 1), at + 8 + 8 * packet[at + 1]
        else:
            return at if layer == ip.IP_PROTO_UDP and size else -1, addresses, size
    return -1, 0, 0
