"""Sends the packets of the flows that compete with the call, each at a constant rate."""

import numpy as np

from channel.arrays import Records
from channel.jit import network_step
from channel.network.rules import NEVER
from channel.network.transmissions import FIRST_COMPETING

# A flow sends a packet of `wire_bytes` at `next_ns`, and then at every interval until `stop_ns`.
FLOW = np.dtype([(name, np.int64) for name in ("next_ns", "stop_ns", "interval_ns", "wire_bytes")])


@network_step
def next_competing_ns(flows: Records) -> int:
    """Returns when any of the flows next sends, or `NEVER`."""
    time_ns = NEVER
    for index in range(len(flows)):
        if flows[index].next_ns < flows[index].stop_ns:
            time_ns = min(time_ns, flows[index].next_ns)
    return time_ns


@network_step
def send_competing(flows: Records, now_ns: int, copy: Records) -> None:
    """Fills in `copy` as the packet of the first flow that is due."""
    for index in range(len(flows)):
        flow = flows[index]
        if flow.next_ns == now_ns < flow.stop_ns:
            flow.next_ns += flow.interval_ns
            copy.flow = FIRST_COMPETING + index
            copy.wire_bytes = flow.wire_bytes
            return
