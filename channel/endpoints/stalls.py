"""Finds the stalls that a viewer sees, from when each picture was shown."""

import numpy as np

from channel.arrays import Integers
from channel.jit import network_kernel
from channel.network.rules import NEVER, NS_PER_MS

# The W3C's webrtc-stats calls a gap between two pictures a freeze if it is at least 3 times the
# mean of the last 30 gaps, and at least 150 ms more than that mean.
_GAPS_AVERAGED = 30
_STALL_FACTOR = 3
_STALL_MARGIN_NS = 150 * NS_PER_MS


def stall_lengths(shown_ns: Integers, period_ns: int, start_ns: int) -> Integers:
    """Returns the length of the stall that each picture ends, or 0, indexed [trial, picture].

    `shown_ns` is indexed [trial, picture] too, and has `NEVER` for a picture that was not shown.
    The result has one more column, for a stall that lasts to the end. `start_ns` is the earliest
    time at which the first picture could be shown. The first gap is counted from a frame period
    before that, and the last until the clip's duration after it.
    """
    lengths = np.zeros((len(shown_ns), shown_ns.shape[1] + 1), np.int64)
    _find_stalls(shown_ns, period_ns, start_ns, np.empty(_GAPS_AVERAGED, np.int64), lengths)
    return lengths


@network_kernel
def _find_stalls(
    shown_ns: Integers, period_ns: int, start_ns: int, recent: Integers, lengths: Integers
) -> None:
    """Fills `lengths`. `recent` is scratch, for a ring of the last gaps."""
    trials, pictures = shown_ns.shape
    for trial in range(trials):
        has_shown = False
        last_ns = start_ns - period_ns
        gaps = 0
        recent_sum = 0
        for picture in range(pictures + 1):
            if picture == pictures:
                gap_ns = start_ns + pictures * period_ns - last_ns
            elif shown_ns[trial, picture] == NEVER:
                continue
            else:
                gap_ns = shown_ns[trial, picture] - last_ns
            mean_ns = recent_sum / min(gaps, _GAPS_AVERAGED) if gaps else float(period_ns)
            if gap_ns >= max(_STALL_FACTOR * mean_ns, mean_ns + _STALL_MARGIN_NS):
                lengths[trial, picture] = gap_ns
            if has_shown:
                slot = gaps % _GAPS_AVERAGED
                recent_sum += gap_ns - (recent[slot] if gaps >= _GAPS_AVERAGED else 0)
                recent[slot] = gap_ns
                gaps += 1
            has_shown = True
            last_ns += gap_ns
