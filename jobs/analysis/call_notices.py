"""Warns of what only finished calls can show: that their rate or their PSNR may mislead."""

import logging
from collections.abc import Iterable

import pyarrow as pa

from jobs.sweep.feedback import selection_of
from jobs.sweep.playout import Wait
from jobs.trials.point import Point

logger = logging.getLogger(__name__)

_TOLERATED_SHARE = 0.1


def warn_of_moved_rates(points: Iterable[Point], summary: pa.Table) -> None:
    """Logs one warning if, at any of these points, schemes would be compared at unequal cost."""
    rows = {row["point"]: row for row in summary.to_pylist()}
    shares = []
    for point in points:
        settings = point.settings
        target = settings.transport.bitrate or settings.encoder.bitrate
        if not (target and settings.network and (row := rows.get(point.id))):
            continue
        if row["keyframe_requests"] or selection_of(settings.feedback):
            column = "kbps_wire" if settings.transport.bitrate else "kbps_source"
            shares.append(1000 * row[column] / target - 1)
    if moved := [share for share in shares if abs(share) > _TOLERATED_SHARE]:
        logger.warning(
            "At %d of the points that ask for key pictures or older references, calls miss their "
            "bit rate, by up to %+.0f %%: rate control may not keep up with them, and what the "
            "queue drops is resent on top. Read kbps_wire when you compare them.",
            len(moved),
            100 * max(moved, key=abs),
        )


def warn_of_long_delays(points: Iterable[Point], summary: pa.Table) -> None:
    """Logs one warning if, at any of these points, most pictures come too late to be scored."""
    delays = {row["point"]: row.get("delay_ms_p50_median") for row in summary.to_pylist()}
    count = sum(
        (delays.get(point.id) or 0) > playout.scored_after
        for point in points
        if isinstance(playout := point.settings.playout, Wait)
        and not point.settings.counts_latency_from_sending
    )
    if count:
        logger.warning(
            "At %d of the points, most pictures are shown later than playout.scored_after, so PSNR "
            "takes them for frozen even if they play smoothly. Raise it, unless it is your limit.",
            count,
        )
