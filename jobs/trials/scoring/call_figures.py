"""Computes the result columns of calls: their traffic, adaptation, delay and stalls."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channel.call.record import Traffic
from channel.endpoints.stalls import stall_lengths
from channel.network.rules import NEVER, NS_PER_MS, NS_PER_SECOND
from codec.base.arrays import Floats, Integers
from codec.base.jit import kernel
from codec.video.clip import Clip
from jobs.sweep.call_metrics import FREEZE_CAUSES
from jobs.trials.clock import Clock
from jobs.trials.record import CallRecord
from jobs.trials.rows import CALL_COLUMNS, Columns, kbps, packet_loss

_RATES_OF_BITS = {
    "wire_bits": "kbps_wire",
    "parity_bits": "kbps_parity",
    "resent_bits": "kbps_retransmitted",
    "padding_bits": "kbps_padding",
}


class Adaptation(NamedTuple):
    """A call's columns of these names. The defaults are those without congestion control."""

    kbps_target: float = math.nan
    picture_height: float = math.nan


def adaptation(record: CallRecord) -> Adaptation:
    """Returns the means over all of a call's pictures, dropped ones included."""
    if not record.adapted:
        return Adaptation()
    target = record.paths[0].target_bitrates.mean()
    return Adaptation(target / 1000, float(np.mean(record.adapted.heights)))


def traffic_figures(calls: Sequence[Traffic], clip: Clip, has_network: bool) -> Columns:
    """Returns the columns that count the bits on the wire and the packets of these calls."""
    columns: Columns = dict(zip(Traffic._fields, np.array(calls).T, strict=True))
    for bits, rate in _RATES_OF_BITS.items():
        columns[rate] = kbps(columns.pop(bits), clip)
    copies_lost = columns.pop("copies_lost")
    if not has_network:
        # No column counts resent packets here, so each counts as a packet of its own.
        columns["packets_sent"] += columns["packets_retransmitted"]
        columns["packets_lost"] = copies_lost
        columns = {name: values for name, values in columns.items() if name not in CALL_COLUMNS}
    return columns | {"packet_loss": packet_loss(columns)}


def delays_ms(shown_ns: Integers, clock: Clock) -> Floats:
    """Returns each picture's time from capture to display, or NaN if it was not shown."""
    return np.where(shown_ns == NEVER, np.nan, (shown_ns - clock.captured_ns) / NS_PER_MS)


def stalls_ns(shown_ns: Integers, clock: Clock) -> Integers:
    """Returns the `stall_lengths` of trials, given when each showed each picture.

    The W3C counts no wait for the first picture. Here that holds if it is in time to be scored.
    """
    lengths_ns = stall_lengths(shown_ns, clock.period_ns, clock.playout_delay_ns)
    lengths_ns[:, 0] *= shown_ns[:, 0] > clock.scored_after_ns
    return lengths_ns


def viewer_figures(
    shown_ns: Integers, frozen_ns: Integers, causes: Integers, clock: Clock
) -> Columns:
    """Returns the columns of delay and stalls. The arrays are indexed [trial, picture]."""
    counts = np.count_nonzero(shown_ns != NEVER, axis=1)
    delays = np.sort(delays_ms(shown_ns, clock), axis=1)
    stalls = stalls_ns(shown_ns, clock)
    by_cause_ns = np.zeros((len(FREEZE_CAUSES), len(shown_ns)), np.int64)
    _add_by_cause(frozen_ns, causes, by_cause_ns)
    return {
        "delay_ms_p50": _quantiles(delays, counts, 0.5),
        "delay_ms_p95": _quantiles(delays, counts, 0.95),
        "stalls": np.count_nonzero(stalls, axis=1),
        "stall_ms": stalls.sum(axis=1) / NS_PER_MS,
        "frozen_ms": by_cause_ns.sum(axis=0) / NS_PER_MS,
        **dict(zip((each.column for each in FREEZE_CAUSES), by_cause_ns / NS_PER_MS, strict=True)),
        "shown_per_second": counts * (NS_PER_SECOND / clock.duration_ns),
    }


@kernel
def _add_by_cause(frozen_ns: Integers, causes: Integers, totals_ns: Integers) -> None:
    for trial in range(len(causes)):
        for picture in range(causes.shape[1]):
            if frozen_ns[trial, picture]:
                totals_ns[causes[trial, picture], trial] += frozen_ns[trial, picture]


def _quantiles(ascending: Floats, counts: Integers, share: float) -> Floats:
    """Returns what `np.quantile` would for the first `counts` values of each row, or else NaN."""
    last = np.maximum(counts - 1, 0)
    below, fraction = np.divmod(share * last, 1)
    rows = np.arange(len(ascending))
    low = ascending[rows, below.astype(np.int64)]
    high = ascending[rows, np.minimum(below.astype(np.int64) + 1, last)]
    quantiles: Floats = low + (high - low) * fraction
    return quantiles
