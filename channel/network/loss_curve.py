"""Loses packets by the time at which they leave the bottleneck."""

import numpy as np

from channel.arrays import Records
from channel.jit import network_step

# From its start until the next one's, an interval has these chances of losing a packet: for its
# first, and then for one that follows an arrival or a loss.
LOSS_INTERVAL = np.dtype(
    [
        ("start_ns", np.int64),
        *((name, np.float64) for name in ("at_first", "after_arrival", "after_loss")),
    ]
)


@network_step
def curve_loses(curve: Records, state: Records, now_ns: int, draw: float) -> bool:
    """Returns whether the next packet is lost, given a uniform draw."""
    begun = state.intervals_begun
    while state.intervals_begun < len(curve) and curve[state.intervals_begun].start_ns <= now_ns:
        state.intervals_begun += 1
    interval = curve[state.intervals_begun - 1]
    chance = interval.after_loss if state.has_lost else interval.after_arrival
    state.has_lost = draw < (chance if begun == state.intervals_begun else interval.at_first)
    return bool(state.has_lost)
