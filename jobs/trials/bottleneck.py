"""Works out the capacity and the queue that a point's `network` section describes."""

import numpy as np

from channel.capacity_traces.reader import CapacityTrace
from channel.errors import NetworkError
from channel.network.capacity import Capacity
from channel.network.rules import UNLIMITED
from jobs.sweep.network import Network, QueueLimit


class Bottleneck:
    """The capacity of a network, and the limits of its queue, for a call of this duration."""

    def __init__(self, network: Network, trace: CapacityTrace | None, duration_ns: int) -> None:
        self._queue = network.queue
        self.capacity = Capacity()
        mean_bitrate = 0.0
        if trace:
            self.capacity = trace.capacity
            mean_bitrate = trace.mean_bitrate
        elif isinstance(given := network.capacity, int | float):
            self.capacity = Capacity.of_steps(np.zeros(1, np.int64), np.array([given]))
            mean_bitrate = given
        elif isinstance(given, tuple):
            starts_ns = np.array([start.ns for start, _ in given])
            self.capacity = Capacity.of_steps(starts_ns, np.array([rate for _, rate in given]))
            mean_bitrate = self.capacity.bitrates(np.array([0, duration_ns]))[0]
        amount, unit = QueueLimit.parse(network.queue)
        self.queue_packets = int(amount) if unit == "packets" else UNLIMITED
        self.queue_bytes = int(amount) if unit == "bytes" else UNLIMITED
        if unit == "ms" and self.capacity.is_limited:
            self.queue_bytes = min(round(mean_bitrate * amount / 8000), UNLIMITED)

    def check_fits(self, packet_bytes: int) -> None:
        """Raises a NetworkError if the queue could never take a packet of this size."""
        if self.queue_bytes < packet_bytes:
            raise NetworkError(
                f"network.queue is {self._queue}, which holds {self.queue_bytes:,} bytes: less "
                f"than one packet of {packet_bytes:,}. Raise it, or lower transport.mtu."
            )
