"""Works out what the receiver of a call had when it needed it, and what it showed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channel.network.call import Call
from channel.network.rules import NEVER
from channel.network.stalls import show_when_ready
from codec.base.arrays import Flags, Integers
from jobs.trials.clock import Clock
from jobs.trials.scoring.freeze_table import NOTHING


class Reception(NamedTuple):
    """What one trial's receiver got."""

    # For each path and each of its packets: whether that is video, and lacking when it was needed.
    is_lacking: Sequence[Flags]
    # When a receiver of whole pictures shows each, in display order, or `NEVER`. It is empty if
    # there are several descriptions.
    shown_ns: Integers


def reception_of(calls: Sequence[Call], clock: Clock, is_one_stream: bool) -> Reception:
    """Plays out a trial whose call over each path has ended."""
    ready_ns = np.empty(len(clock.order) * is_one_stream, np.int64)
    if is_one_stream:
        ready_ns[clock.order] = calls[0].pictures["decodable_ns"]
    if not clock.waits:
        is_lacking = [call.packets["is_video"] & ~call.packets["is_in_time"] for call in calls]
        shown_ns = np.where(ready_ns == NEVER, NEVER, clock.earliest_ns[: len(ready_ns)])
        return Reception(is_lacking, shown_ns)
    shown_ns, awaited_ns = show_when_ready(np.maximum(ready_ns, clock.earliest_ns), clock.end_ns)
    packets = calls[0].packets
    is_too_late = packets["received_ns"] > awaited_ns[clock.order][packets["picture"]]
    return Reception([packets["is_video"] & is_too_late], shown_ns)


def on_display(shown_ns: Integers, times_ns: Integers) -> Integers:
    """Returns the newest picture that has been shown by each of these times, or `NOTHING`."""
    shown = np.flatnonzero(shown_ns != NEVER)
    return np.append(NOTHING, shown)[shown_ns[shown].searchsorted(times_ns, "right")]


def scored_pictures(shown_ns: Integers, clock: Clock) -> Integers:
    """Returns the picture that each of the source's is scored against, or `NOTHING`.

    For picture n, that is the newest, n or earlier, that has been shown a fixed time after n was
    captured. So a receiver cannot buy quality by waiting unseen.
    """
    numbers = np.where(shown_ns == NEVER, NOTHING, np.arange(len(shown_ns)))
    by_then = on_display(shown_ns, clock.captured_ns + clock.scored_after_ns)
    scored: Integers = np.minimum(np.maximum.accumulate(numbers), by_then)
    return scored


def pictures_in_time(shown_ns: Integers, clock: Clock) -> Integers:
    """Returns what is on the screen in each frame period, for a video of what the viewer saw.

    The video lags the source by the call's median delay, so that a picture of that delay comes in
    the middle of its own period.
    """
    delays_ns = (shown_ns - clock.captured_ns)[shown_ns != NEVER]
    lag_ns = int(np.median(delays_ns)) if len(delays_ns) else 0
    return on_display(shown_ns, clock.captured_ns + lag_ns + clock.period_ns // 2)
