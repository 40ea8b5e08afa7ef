"""Works out the capacity and the queue that a point's `network` section describes."""

import numpy as np

from channel.capacity_traces.trace import CapacityTrace
from channel.errors import NetworkError
from channel.network.capacity import Capacity
from channel.network.rules import UNLIMITED, PathRules
from jobs.sweep.network import CapacityFile, Network, QueueLimit


def capacity_and_queue(
    network: Network, trace: CapacityTrace | None, duration_ns: int
) -> tuple[Capacity, PathRules]:
    """Returns the capacity, and rules that hold only the queue's limit, for a call this long."""
    capacity = Capacity()
    mean_bitrate = 0.0
    if trace:
        capacity = trace.capacity
        if isinstance(network.capacity, CapacityFile) and network.capacity.start:
            capacity = capacity._replace(offset_ns=network.capacity.start.ns)
        mean_bitrate = trace.mean_bitrate
    elif isinstance(given := network.capacity, int | float):
        capacity = Capacity.of_steps(np.zeros(1, np.int64), np.array([given]))
        mean_bitrate = given
    elif isinstance(given, tuple):
        starts_ns = np.array([start.ns for start, _ in given])
        capacity = Capacity.of_steps(starts_ns, np.array([rate for _, rate in given]))
        mean_bitrate = capacity.bitrates(np.array([0, duration_ns]))[0]
    amount, unit = QueueLimit.parse(network.queue)
    if unit == "packets":
        return capacity, PathRules(queue_packets=int(amount))
    if unit == "ms":
        amount = mean_bitrate * amount / 8000 if capacity.is_limited else UNLIMITED
    return capacity, PathRules(queue_bytes=min(round(amount), UNLIMITED))


def check_queue(rules: PathRules, packet_bytes: int) -> None:
    """Raises a NetworkError if the queue could never take a packet of this size."""
    if rules.queue_bytes < packet_bytes:
        raise NetworkError(
            f"network.queue holds {rules.queue_bytes:,} bytes: less than one packet of "
            f"{packet_bytes:,}. Raise it, or lower transport.mtu."
        )
