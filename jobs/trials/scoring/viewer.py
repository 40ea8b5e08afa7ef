"""Works out which picture is on the screen at any time, from when play-out showed each."""

import numpy as np

from channel.network.rules import NEVER
from codec.base.arrays import Integers
from codec.base.jit import kernel
from jobs.trials.clock import Clock
from jobs.trials.scoring.freeze_table import NOTHING


def scored_pictures(shown_ns: Integers, clock: Clock) -> Integers:
    """Returns the picture that each of the source's is scored against, or `NOTHING`.

    For picture n, that is the newest, n or earlier, that has been shown a fixed time after n was
    captured. So a receiver cannot buy quality by waiting unseen. Both arrays are [call, picture].
    """
    scored = np.empty_like(shown_ns)
    _find_on_screen(shown_ns, clock.captured_ns + clock.scored_after_ns, 0, scored)
    return scored


def pictures_in_time(shown_ns: Integers, clock: Clock) -> Integers:
    """Returns what is on the screen in each frame period, for a video of what one viewer saw.

    The video lags the source by the call's median delay, so that a picture of that delay comes in
    the middle of its own period. Both arrays are indexed [call, picture].
    """
    delays_ns = (shown_ns - clock.captured_ns)[shown_ns != NEVER]
    lag_ns = int(np.median(delays_ns)) if len(delays_ns) else 0
    on_screen = np.empty_like(shown_ns)
    times_ns = clock.captured_ns + lag_ns + clock.period_ns // 2
    _find_on_screen(shown_ns, times_ns, len(times_ns), on_screen)
    return on_screen


@kernel
def _find_on_screen(shown_ns: Integers, times_ns: Integers, ahead: int, found: Integers) -> None:
    """Finds the newest picture shown by each time n, among the pictures up to n + `ahead`."""
    calls, pictures = shown_ns.shape
    for call in range(calls):
        newest = NOTHING
        candidate = 0
        for time in range(pictures):
            while candidate < min(time + ahead + 1, pictures):
                if shown_ns[call, candidate] <= times_ns[time]:
                    newest = candidate
                elif shown_ns[call, candidate] != NEVER:
                    break
                candidate += 1
            found[call, time] = newest
