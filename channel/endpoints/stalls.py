"""Finds how long a viewer's picture stood still: in the W3C's stalls, and in all."""

import numpy as np

from channel.arrays import Flags, Integers
from channel.jit import network_kernel, network_step
from channel.network.rules import NEVER, NS_PER_MS

# The W3C's webrtc-stats calls a gap between two pictures a freeze if it is at least 3 times the
# mean of the last 30 gaps, and at least 150 ms more than that mean.
_GAPS_AVERAGED = 30
STALL_FACTOR = 3
STALL_MARGIN_NS = 150 * NS_PER_MS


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
            if gap_ns >= max(STALL_FACTOR * mean_ns, mean_ns + STALL_MARGIN_NS):
                lengths[trial, picture] = gap_ns
            if has_shown:
                slot = gaps % _GAPS_AVERAGED
                recent_sum += gap_ns - (recent[slot] if gaps >= _GAPS_AVERAGED else 0)
                recent[slot] = gap_ns
                gaps += 1
            has_shown = True
            last_ns += gap_ns


def frozen_times(
    shown_ns: Integers, due_ns: Integers, is_skipped: Flags, period_ns: int
) -> Integers:
    """Returns for how long each picture was due and missing. No time is counted twice.

    The arrays are indexed [trial, picture]. A picture is missing from its due time until it or a
    later one is shown, or the last picture's period ends. One that the encoder skipped is never
    missing. None is due before the one before it has had its frame period, so that a stream which
    runs smoothly but late is not frozen throughout. One that is due `NEVER` is due just then.
    """
    frozen_ns = np.zeros(shown_ns.shape, np.int64)
    _find_frozen_times(shown_ns, due_ns.copy(), is_skipped, period_ns, frozen_ns)
    return frozen_ns


@network_kernel
def _find_frozen_times(
    shown_ns: Integers, due_ns: Integers, is_skipped: Flags, period_ns: int, frozen_ns: Integers
) -> None:
    for trial in range(len(shown_ns)):
        due = due_ns[trial]
        _fill_due_times(due, shown_ns[trial], period_ns)
        # Going backwards, the time after this has been counted or had a newer picture to show.
        until_ns = shown_ns[trial, -1] if shown_ns[trial, -1] != NEVER else due[-1] + period_ns
        for picture in range(len(due) - 1, -1, -1):
            if not is_skipped[trial, picture]:
                until_ns = min(until_ns, shown_ns[trial, picture])
                frozen_ns[trial, picture] = max(until_ns - due[picture], 0)
                until_ns = min(until_ns, due[picture])


@network_step
def _fill_due_times(due_ns: Integers, shown_ns: Integers, period_ns: int) -> None:
    """Gives every picture a due time. Those before the first that has one count back from it."""
    first = 0
    while first < len(due_ns) and due_ns[first] == NEVER:
        first += 1
    due_ns[0] = due_ns[first] - first * period_ns if first < len(due_ns) else 0
    for picture in range(1, len(due_ns)):
        before_ns = due_ns[picture - 1]
        if shown_ns[picture - 1] != NEVER:
            before_ns = shown_ns[picture - 1]
        if due_ns[picture] == NEVER or due_ns[picture] < before_ns + period_ns:
            due_ns[picture] = before_ns + period_ns
