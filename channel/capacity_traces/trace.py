"""Defines a recorded link. Workers get it ready, and need not load the reader's libraries."""

from dataclasses import dataclass

import numpy as np

from channel.network.capacity import Capacity
from channel.network.rules import NS_PER_MS, NS_PER_SECOND

# `simctl check` counts a stretch without capacity as an outage if it is at least this long.
_SHORTEST_OUTAGE_NS = 200 * NS_PER_MS


@dataclass(frozen=True, eq=False)
class CapacityTrace:
    """A recorded link. `name` is its path as written in the sweep."""

    name: str
    form: str
    capacity: Capacity
    # Which columns and units were taken, and which of the `TableOptions` acted.
    readings: str = ""
    keys_used: frozenset[str] = frozenset()

    @property
    def duration_ms(self) -> float:
        return self.capacity.period_ns / NS_PER_MS

    @property
    def mean_bitrate(self) -> float:
        return float(8 * NS_PER_SECOND * self.capacity.total_bytes[-1] / self.capacity.period_ns)

    def delay_quantile_ns(self, share: float) -> int:
        """Returns the delay of its own that this share of its rows stay within."""
        delays_ns = self.capacity.delays_ns
        return int(np.quantile(delays_ns, share)) if len(delays_ns) else 0

    def __str__(self) -> str:
        capacity = self.capacity
        # An outage runs from the end of one rising piece of the curve to the start of the next.
        rising = np.flatnonzero(np.diff(capacity.total_bytes) > 0)
        starts = capacity.times_ns[rising]
        gaps = np.append(starts[1:], starts[0] + capacity.period_ns) - capacity.times_ns[rising + 1]
        outages = gaps[gaps >= _SHORTEST_OUTAGE_NS] / NS_PER_SECOND
        text = (
            f"{self.name}: {self.form}, {capacity.period_ns / NS_PER_SECOND:.6g} s, mean "
            f"{self.mean_bitrate / 1e6:.3g} Mbit/s, outages of 200 ms or more: {len(outages)}"
        )
        if len(outages):
            text += f" ({outages.sum():.3g} s in all, the longest {outages.max():.3g} s)"
        weights = np.diff(capacity.times_ns)
        if len(capacity.losses):
            text += f", {100 * np.average(capacity.losses, weights=weights):.3g} % loss of its own"
        if len(capacity.delays_ns):
            mean_ms = np.average(capacity.delays_ns, weights=weights) / NS_PER_MS
            text += f", {mean_ms:.4g} ms more delay each way"
        return text + f"; {self.readings}" * bool(self.readings)
