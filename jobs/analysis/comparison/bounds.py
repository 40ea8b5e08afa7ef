"""Says how much one unlucky trial could change a metric, for verdicts on rare losses."""

import math
from collections.abc import Mapping
from typing import Any

from codec.metrics.catalogue import Metric
from jobs.store.manifest import StoredPoint
from jobs.sweep.call_metrics import (
    COMPETING_RATE,
    FROZEN_TIME,
    HEIGHT,
    KEY_REQUESTS,
    PACKET_COUNTS,
    SHOWN,
    STALL_TIME,
    STALLS,
    TARGET_RATE,
)
from jobs.sweep.trial_metrics import (
    BIT_ERRORS,
    BITS_SENT,
    CONCEALED,
    FREEZES,
    HARMED_PACKETS,
    PACKETS_SENT,
    RATES,
    RESIDUAL_BIT_ERRORS,
)

_SMALL_PACKET_BITS = 800
_SHORTEST_STALL_MS = 150
_BAD_FREEZE_MS = 1000


def most_change(metric: Metric, row: Mapping[str, Any], point: StoredPoint) -> float:
    """Returns about how large one trial's value can be. `row` is the point's in the summary."""
    call_ms = point.call_ms or 0
    pictures = point.pictures or math.inf
    bounds: dict[tuple[Metric, ...], float] = {
        RATES: row["kbps_wire"],
        (PACKETS_SENT, *HARMED_PACKETS): row["packets_sent"],
        (BITS_SENT, BIT_ERRORS, RESIDUAL_BIT_ERRORS): row["bits_sent"],
        FREEZES: pictures,
        (CONCEALED,): pictures * (point.macroblocks or math.inf),
        PACKET_COUNTS: row["kbps_wire"] * call_ms / _SMALL_PACKET_BITS,
        (STALLS, KEY_REQUESTS): call_ms / _SHORTEST_STALL_MS,
        (COMPETING_RATE, TARGET_RATE, HEIGHT): row.get(metric.column) or math.inf,
        (SHOWN,): 1000 * pictures / (call_ms or 1),
    }
    otherwise = call_ms if metric.unit == "ms" else metric.cap
    return next((bound for metrics, bound in bounds.items() if metric in metrics), otherwise)


def harm_to_allow_for(metric: Metric, row: Mapping[str, Any], point: StoredPoint) -> float:
    """Returns what a verdict fears from one trial of a point that has met hardly any harm.

    For stalls that is a bad freeze. With a whole call frozen, the scheme that never stalls would be
    the one that cannot be shown to stall less, and the more so the longer its calls.
    """
    most = most_change(metric, row, point)
    if metric in (STALL_TIME, FROZEN_TIME, STALLS) and point.call_ms:
        return most * min(_BAD_FREEZE_MS / point.call_ms, 1)
    return most
