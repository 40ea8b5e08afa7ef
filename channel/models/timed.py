"""Models losses that depend on the time: a loss that changes in steps, and fades."""

import math
from dataclasses import dataclass

import numpy as np

from channel.arrays import Integers, Records
from channel.models.gilbert import chances_of
from channel.network.loss_curve import LOSS_INTERVAL


@dataclass(frozen=True)
class LossInTime:
    """A process that only a call can meet, as only a call has a clock."""

    # Each loss holds from its time until the next. The first time is 0.
    steps: tuple[tuple[int, float], ...]
    # The mean length of a burst is one of these two. With neither, losses are independent.
    burst_packets: float | None = None
    fade_ns: int | None = None

    def identity(self) -> str:
        return repr(self)

    def mean_loss(self, duration_ns: int) -> float:
        starts_ns, losses = zip(*self.steps, strict=True)
        lengths_ns = np.diff(np.minimum([*starts_ns, duration_ns], duration_ns))
        return float(np.average(losses, weights=lengths_ns))

    def curve(self, random: np.random.Generator, end_ns: int) -> Records:
        """Returns one trial's `LOSS_INTERVAL` records. A longer draw begins with the shorter."""
        steps = [step for step in self.steps if step[0] <= end_ns]
        if not self.fade_ns:
            rows = [(start, *chances_of(loss, self.burst_packets)) for start, loss in steps]
            return np.array(rows, LOSS_INTERVAL)
        stops_ns = [*(start for start, _ in steps[1:]), end_ns + 1]
        edges_ns = np.concatenate(
            [
                _fades(random, self.fade_ns, loss, start, stop)
                for (start, loss), stop in zip(steps, stops_ns, strict=True)
            ]
        )
        curve = np.zeros(len(edges_ns) + 1, LOSS_INTERVAL)
        curve["start_ns"][1:] = edges_ns
        for chance in ("at_first", "after_arrival", "after_loss"):
            curve[chance][1::2] = 1
        return curve


def _fades(
    random: np.random.Generator, fade_ns: int, loss: float, start_ns: int, stop_ns: int
) -> Integers:
    """Returns when each fade between these times begins and ends, from the steady state on."""
    if loss in (0, 1):
        return np.array([start_ns, stop_ns] if loss else [], np.int64)
    means_ns = np.array([fade_ns * (1 - loss) / loss, fade_ns])
    has_faded = random.random() < loss
    edges = [np.array([float(start_ns)])]
    while (last_ns := edges[-1][-1]) < stop_ns:
        count = math.ceil(1.2 * (stop_ns - last_ns) / means_ns.sum()) + 4
        lengths_ns = random.standard_exponential((count, 2)) * means_ns
        lengths_ns[0, 0] *= not has_faded or len(edges) > 1
        edges.append(last_ns + lengths_ns.cumsum())
    fades_ns = np.concatenate(edges)[1:].reshape(-1, 2)
    within: Integers = np.minimum(fades_ns[fades_ns[:, 0] < stop_ns], stop_ns).astype(np.int64)
    return within.ravel()
