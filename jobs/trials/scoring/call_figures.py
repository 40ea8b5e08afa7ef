"""Computes the result columns of calls: their traffic, their delay and their stalls."""

from collections.abc import Sequence

import numpy as np

from channel.network.call import Call
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND
from channel.network.stalls import stall_lengths
from channel.network.state import DROPPED
from codec.base.arrays import Flags, Floats, Integers
from jobs.trials.clock import Clock
from jobs.trials.rows import Columns

# These are the columns that `traffic_of` counts. The first becomes `kbps_wire`.
TRAFFIC = (
    "wire_bits",
    "bits_sent",
    "packets_sent",
    "packets_lost",
    "packets_dropped",
    "packets_late",
    "packets_retransmitted",
    "keyframe_requests",
)


def traffic_of(calls: Sequence[Call], is_lacking: Sequence[Flags]) -> Integers:
    """Returns a trial's `TRAFFIC`, summed over its paths."""
    counts = np.zeros(len(TRAFFIC), np.int64)
    for call, lacking in zip(calls, is_lacking, strict=True):
        packets = call.packets
        copies = call.transmissions
        # The protected packets are the first, and are sent once.
        protected = np.count_nonzero(packets["is_protected"])
        wire_bits = 8 * int(copies["wire_bytes"].sum())
        counts += np.array(
            [
                wire_bits,
                wire_bits - 8 * int(packets["wire_bytes"][:protected].sum()),
                np.count_nonzero(packets["is_video"][protected:]),
                np.count_nonzero(lacking),
                np.count_nonzero(copies["fate"] == DROPPED),
                np.count_nonzero(packets["received_ns"][lacking] != NEVER),
                len(copies) - len(packets),
                call.key_requests,
            ]
        )
    return counts


def delays_ms(shown_ns: Integers, clock: Clock) -> Floats:
    """Returns each picture's time from capture to display, or NaN if it was not shown."""
    return np.where(shown_ns == NEVER, np.nan, (shown_ns - clock.captured_ns) / NS_PER_MS)


def stalls_ns(shown_ns: Integers, clock: Clock) -> Integers:
    """Returns the `stall_lengths` of trials, given when each showed each picture."""
    return stall_lengths(shown_ns, clock.period_ns, clock.least_delay_ns)


def viewer_figures(shown_ns: Integers, clock: Clock) -> Columns:
    """Returns the columns of delay and stalls. `shown_ns` is indexed [trial, picture]."""
    counts = np.count_nonzero(shown_ns != NEVER, axis=1)
    delays = np.sort(delays_ms(shown_ns, clock), axis=1)
    stalls = stalls_ns(shown_ns, clock)
    return {
        "delay_ms_p50": _quantiles(delays, counts, 0.5),
        "delay_ms_p95": _quantiles(delays, counts, 0.95),
        "stalls": np.count_nonzero(stalls, axis=1),
        "stall_ms": stalls.sum(axis=1) / NS_PER_MS,
        "shown_per_second": counts * (NS_PER_SECOND / clock.duration_ns),
    }


def _quantiles(ascending: Floats, counts: Integers, share: float) -> Floats:
    """Returns what `np.quantile` would for the first `counts` values of each row, or else NaN."""
    last = np.maximum(counts - 1, 0)
    below, fraction = np.divmod(share * last, 1)
    rows = np.arange(len(ascending))
    low = ascending[rows, below.astype(np.int64)]
    high = ascending[rows, np.minimum(below.astype(np.int64) + 1, last)]
    quantiles: Floats = low + (high - low) * fraction
    return quantiles
