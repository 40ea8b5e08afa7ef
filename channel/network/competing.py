"""Holds the flows that share the bottleneck with the call, and sends those that are no calls."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from channel.arrays import Records
from channel.jit import network_step
from channel.network import tcp
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND
from channel.network.transmissions import FIRST_COMPETING

# Ethernet's largest packet. A slow flow sends a smaller one so often, as audio does.
FULL_PACKET_BYTES = 1500
_LONGEST_INTERVAL_NS = 20 * NS_PER_MS
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Flow(NamedTuple):
    """A flow through the bottleneck, to a receiver of its own."""

    kind: Literal["tcp", "constant", "video"]
    start_ns: int
    stop_ns: int
    # One way, and the same back.
    delay_ns: int
    # Only a constant flow has this.
    bitrate: float = 0


# A flow acts next at `next_ns`, unless it has stopped by then. A call has no such time here.
_FLOW = np.dtype(
    [
        *((name, np.int64) for name in ("next_ns", "stop_ns", "delay_ns", "is_tcp")),
        *((name, np.int64) for name in ("interval_ns", "wire_bytes", "packets", "late_ns")),
        ("tcp", tcp.TCP),
    ]
)


def new_flows(flows: Sequence[Flow], end_ns: int) -> Records:
    """Returns the flows as a call begins, none of which goes on after `end_ns`."""
    records = np.zeros(len(flows), _FLOW)
    for record, flow in zip(records, flows, strict=True):
        record["next_ns"] = NEVER if flow.kind == "video" else flow.start_ns
        record["stop_ns"] = min(flow.stop_ns, end_ns)
        record["delay_ns"] = flow.delay_ns
        record["is_tcp"] = flow.kind == "tcp"
        record["wire_bytes"] = FULL_PACKET_BYTES
        if flow.kind == "constant":
            ns_per_byte = 8 * NS_PER_SECOND / flow.bitrate
            size = min(max(round(_LONGEST_INTERVAL_NS / ns_per_byte), 1), FULL_PACKET_BYTES)
            record["wire_bytes"], record["interval_ns"] = size, max(round(size * ns_per_byte), 1)
    return records


@network_step
def next_competing_ns(flows: Records) -> int:
    """Returns when any of the flows next acts, or `NEVER`."""
    time_ns = NEVER
    for index in range(len(flows)):
        if flows[index].next_ns < flows[index].stop_ns:
            time_ns = min(time_ns, flows[index].next_ns)
    return time_ns


@network_step
def run_competing(flows: Records, now_ns: int, sent: Records, copy: Records) -> bool:
    """Lets the first flow that is due act. Returns whether it has filled in `copy` to be sent.

    `sent` has the transmissions so far, from which TCP learns what its ACKs would tell it.
    """
    for index in range(len(flows)):
        flow = flows[index]
        if not flow.next_ns == now_ns < flow.stop_ns:
            continue
        if flow.is_tcp:
            flow.next_ns = tcp.take_acks(flow.tcp, FIRST_COMPETING + index, now_ns, sent)
            if flow.next_ns > now_ns:
                return False
            tcp.note_sent(flow.tcp, now_ns)
        else:
            _schedule_constant(flow, index)
        copy.flow = FIRST_COMPETING + index
        copy.wire_bytes = flow.wire_bytes
        return True
    return False


@network_step
def _schedule_constant(flow: Records, index: int) -> None:
    """Puts each packet at another point of its interval.

    A full queue would otherwise always drop the same flow's, wherever two keep in step.
    """
    flow.packets += 1
    late_ns = int(flow.interval_ns * (flow.packets * (index + 1) * _GOLDEN_RATIO % 1))
    flow.next_ns += flow.interval_ns + late_ns - flow.late_ns
    flow.late_ns = late_ns


@network_step
def deliver_competing(flows: Records, copy: Records, added_delay_ns: int) -> None:
    """Works out when a packet that has just left the bottleneck reaches its flow's receiver."""
    flow = flows[copy.flow - FIRST_COMPETING]
    copy.arrival_ns = copy.left_ns + flow.delay_ns + added_delay_ns
    if flow.is_tcp:
        flow.next_ns = min(flow.next_ns, tcp.ack_ns(copy))
