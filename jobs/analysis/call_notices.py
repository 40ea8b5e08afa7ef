"""Warns of what only finished calls can show: that their rate or their PSNR may mislead."""

import logging
from collections.abc import Iterable

import pyarrow as pa

from jobs.analysis.written import labels_in, places
from jobs.sweep.feedback import selection_of
from jobs.sweep.playout import Wait
from jobs.trials.point import Point

logger = logging.getLogger(__name__)

_TOLERATED_SHARE = 0.1


def warn_of_moved_rates(points: Iterable[Point], summary: pa.Table) -> None:
    """Logs one warning if, at any of these points, schemes would be compared at unequal cost."""
    rows = {row["point"]: row for row in summary.to_pylist()}
    shares = {}
    for point in points:
        settings = point.settings
        target = settings.transport.bitrate or settings.encoder.bitrate
        if not (target and settings.network and (row := rows.get(point.id))):
            continue
        if row["keyframe_requests"] or selection_of(settings.feedback):
            column = "kbps_wire" if settings.transport.bitrate else "kbps_source"
            shares[point.id] = 1000 * row[column] / target - 1
    if moved := {point: share for point, share in shares.items() if abs(share) > _TOLERATED_SHARE}:
        logger.warning(
            "The calls miss their bit rate, by up to %+.0f %%, %s: rate control may not keep up "
            "with requests for key pictures or older references, and what the queue drops is "
            "resent on top. Read kbps_wire when you compare them.",
            100 * max(moved.values(), key=abs),
            places(moved, labels_in(summary)),
        )


def warn_of_long_delays(points: Iterable[Point], summary: pa.Table) -> None:
    """Logs one warning if, at any of these points, most pictures come too late to be scored."""
    delays = {row["point"]: row.get("delay_ms_p50_median") for row in summary.to_pylist()}
    late = [
        point.id
        for point in points
        if isinstance(playout := point.settings.playout, Wait)
        and not point.settings.counts_latency_from_sending
        and (delays.get(point.id) or 0) > playout.scored_after
    ]
    if late:
        logger.warning(
            "Most pictures are shown later than playout.scored_after %s, so PSNR takes them for "
            "frozen even if they play smoothly. Raise it, unless it is your limit.",
            places(late, labels_in(summary)),
        )
