"""Pools the delay of every picture over some points' first calls, without decoding any."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from channel.network.rules import NS_PER_MS, NS_PER_SECOND
from codec.base.arrays import Floats
from jobs.analysis.same_trial import Followed
from jobs.base.location import Location
from jobs.store.parts import PICTURES, TRIALS, Parts
from jobs.trials.scoring.call_figures import delays_ms

_MAX_CALLS = 100
_MAX_PICTURES = 100_000
# Calls that have a stream of their own are encoded again, up to this in all.
_MAX_MACROBLOCKS = 200_000


def picture_delays(folder: Location, calls: Sequence[Followed]) -> tuple[list[Floats], int]:
    """Returns for each point its pictures' delays in ms, NaN if never shown, and of how many calls.

    These are the same calls for all points. If the folder has no rows of pictures, and to encode
    further calls would take long, they are just the `calls` that have been followed.
    """
    limit = min(max(_MAX_PICTURES // max(len(each.psnr_y) for each in calls), 1), _MAX_CALLS)
    if recorded := _rows(folder / PICTURES, calls, ["delay_ms"], limit):
        return [each["delay_ms"].to_numpy() for each in recorded], _trials_in(recorded[0]).size
    if macroblocks := sum(map(_macroblocks_to_encode, calls)):
        limit = min(limit, _MAX_MACROBLOCKS // macroblocks)
    if limit < 2 or not (rows := _rows(folder / TRIALS, calls, ["shown_per_second"], limit)):
        return [
            delays_ms(each.timeline.shown_ns, each.timeline.record.clock)[: len(each.psnr_y)]
            for each in calls
            if each.timeline
        ], 1
    return list(map(_without_decoding, calls, rows)), len(rows[0])


def _shows_whole_pictures(call: Followed) -> bool:
    settings = call.replay.settings
    return settings.decoder_in_use.concealment.freezes and settings.descriptions.count == 1


def _macroblocks_to_encode(call: Followed) -> int:
    """Returns the most that must be encoded to find the delays of one more call of this point."""
    loop, source = call.replay.closed_loop, call.replay.source
    encodes = _shows_whole_pictures(call) and bool(loop.is_live or loop.branches)
    return encodes * len(source.pictures) * source.size.macroblocks.area


def _without_decoding(call: Followed, rows: pa.Table) -> Floats:
    """Returns the delays in the calls of a point that have these rows of the trial table."""
    loop = call.replay.closed_loop
    clock = loop.clock
    if _shows_whole_pictures(call):
        records = map(loop.run, _trials_in(rows).tolist())
        return np.concatenate([delays_ms(record.shown_ns, clock) for record in records])
    # Any other receiver shows a picture at its deadline or never, and the rows say how often.
    shown = round(rows["shown_per_second"].to_numpy().sum() * clock.duration_ns / NS_PER_SECOND)
    delays = np.full(len(rows) * len(clock.captured_ns), np.nan)
    delays[:shown] = clock.playout_delay_ns / NS_PER_MS
    return delays


def _rows(
    table: Location, calls: Sequence[Followed], columns: list[str], limit: int
) -> list[pa.Table] | None:
    """Returns each point's rows of the trials below `limit` that all have, or None if none."""
    points = [each.replay.point for each in calls]
    parts = Parts(table).read(["point", "trial", *columns], limit)
    if not (tables := [each.filter(pc.field("point").isin(points)) for each in parts]):
        return None
    joined = pa.concat_tables(tables, promote_options="permissive")
    found = [joined.filter(pc.field("point") == point) for point in points]
    common = set.intersection(*(set(_trials_in(each).tolist()) for each in found))
    return [each.filter(pc.field("trial").isin(list(common))) for each in found] if common else None


def _trials_in(rows: pa.Table) -> np.ndarray:
    return np.unique(rows["trial"].to_numpy())
