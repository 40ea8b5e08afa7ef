"""Works out what the link carries from the rates at which a probe was sent and received."""

import numpy as np

from channel.arrays import Records
from channel.control.gcc.units import LONG_AGO, bitrate_of
from channel.control.protocol import PROBES_KEPT
from channel.jit import network_step
from channel.network.rules import NEVER, NS_PER_SECOND

# So much of the packets and of the bytes that were asked for must have arrived.
_NEEDED_SHARE = 0.8
_LONGEST_NS = NS_PER_SECOND
# A probe that arrives so many times faster than it was sent has been held up and let go at once.
_VOID_FACTOR = 2
# One that arrives slower than this share has filled the link, and the result stays a little below.
_SATURATED_SHARE = 0.9
_UTILISATION = 0.95

# The packets of one probe that have arrived.
_CLUSTER = np.dtype(
    [
        *((name, np.int64) for name in ("probe", "packets", "size_bytes")),
        *((name, np.int64) for name in ("first_sent_ns", "last_sent_ns", "last_sent_bytes")),
        *((name, np.int64) for name in ("first_arrival_ns", "last_arrival_ns", "first_bytes")),
    ]
)
CLUSTERS = np.dtype([("ring", _CLUSTER, (PROBES_KEPT,))])


@network_step
def add_probe_packet(state: Records, targets: Records, packet: Records) -> float:
    """Takes the next packet of a probe to arrive, and returns the result so far, or 0."""
    cluster = state.ring[packet.probe % PROBES_KEPT]
    is_stale = packet.arrival_ns - cluster.last_arrival_ns > _LONGEST_NS
    if not cluster.packets or cluster.probe != packet.probe or is_stale:
        cluster.probe, cluster.packets, cluster.size_bytes = packet.probe, 0, 0
        cluster.first_sent_ns, cluster.last_sent_ns = NEVER, LONG_AGO
        cluster.first_arrival_ns, cluster.first_bytes = packet.arrival_ns, packet.wire_bytes
    cluster.packets += 1
    cluster.size_bytes += packet.wire_bytes
    cluster.last_arrival_ns = packet.arrival_ns
    cluster.first_sent_ns = min(cluster.first_sent_ns, packet.sent_ns)
    if packet.sent_ns > cluster.last_sent_ns:
        cluster.last_sent_ns, cluster.last_sent_bytes = packet.sent_ns, packet.wire_bytes

    probe = targets.probes[packet.probe % PROBES_KEPT]
    has_packets = cluster.packets >= int(_NEEDED_SHARE * probe.least_packets)
    has_bytes = cluster.size_bytes >= _NEEDED_SHARE * probe.least_bytes
    return _result(cluster) if has_packets and has_bytes else 0.0


@network_step
def _result(cluster: Records) -> float:
    sending_ns = cluster.last_sent_ns - cluster.first_sent_ns
    receiving_ns = cluster.last_arrival_ns - cluster.first_arrival_ns
    if not (0 < sending_ns <= _LONGEST_NS and 0 < receiving_ns <= _LONGEST_NS):
        return 0.0
    # The sending of the last packet and the receiving of the first lie outside these times.
    sent = bitrate_of(cluster.size_bytes - cluster.last_sent_bytes, sending_ns)
    received = bitrate_of(cluster.size_bytes - cluster.first_bytes, receiving_ns)
    if received > _VOID_FACTOR * sent:
        return 0.0
    return _UTILISATION * received if received < _SATURATED_SHARE * sent else min(sent, received)
