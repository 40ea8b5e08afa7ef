"""A row for each point, from the rows of its trials. It reads one part at a time."""

import math
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from codec.metrics.quality import psnr
from jobs.analysis.trace_calls import StoredTraces
from jobs.base.location import Location
from jobs.statistics.moments import LowQuantile, Mean
from jobs.statistics.stopping_rule import reason_to_stop
from jobs.statistics.trust import Doubt, doubt_about_mean, trials_to_advise
from jobs.store.manifest import StoredPoint, read_manifest
from jobs.store.parts import TRIALS, Parts, rows_by_point

# For each column, how many of its powers are summed. NaN stands for a figure that was not taken.
_AVERAGED = {
    "psnr_y": 3,
    **dict.fromkeys(("psnr_y_concealed", "ssim_y", "freezes"), 2),
    **dict.fromkeys(("mse_y", "psnr_y_clean", "kbps_source", "kbps_wire"), 1),
    **dict.fromkeys(("frozen_pictures", "longest_freeze", "packets_sent", "packets_lost"), 1),
    "bits_sent": 1,
}
_LAST_COLUMNS = {
    "interval_trusted": pa.bool_(),
    "stopped": pa.string(),
    "reason": pa.string(),
    "trials_needed": pa.int64(),
    "trace_calls": pa.float64(),
}


class _Tally:
    def __init__(self, trials: int) -> None:
        self.room = trials
        self.means = {name: Mean(powers) for name, powers in _AVERAGED.items()}
        self.fifth_percentile = LowQuantile(0.05, trials)

    def add(self, columns: dict[str, Any]) -> None:
        for name, mean in self.means.items():
            mean.add(columns[name][~np.isnan(columns[name])])
        self.fifth_percentile.add(columns["psnr_y"])
        self.room -= len(columns["psnr_y"])

    def figures(self, ssim: bool) -> dict[str, float | None]:
        means = {name: mean.value if mean.count else None for name, mean in self.means.items()}
        error = means["mse_y"]
        return {
            **self.means["psnr_y"].columns("psnr_y"),
            "psnr_y_of_mean_mse": None if error is None else float(psnr(error)),
            "psnr_y_p5": None if error is None else self.fifth_percentile.value,
            **{name: means[name] for name in ("psnr_y_clean", "kbps_source", "kbps_wire")},
            **self.means["psnr_y_concealed"].columns("psnr_y_concealed"),
            **(self.means["ssim_y"].columns("ssim_y") if ssim else {}),
            **self.means["freezes"].columns("freezes"),
            "freeze_length": _ratio(means["frozen_pictures"], means["freezes"]),
            "longest_freeze": means["longest_freeze"],
            "packet_loss": _ratio(means["packets_lost"], means["packets_sent"]),
        }


def _ratio(part: float | None, whole: float | None) -> float | None:
    return part / whole if whole and part is not None else None


def summarise(folder: Location) -> pa.Table:
    """Points without rows are left out."""
    tallies = _tally(Parts(folder / TRIALS))
    manifest = read_manifest(folder)
    run = manifest.sweep
    table = manifest.label_table().filter([point.point in tallies for point in manifest.points])
    points = [(point, tallies[point.point]) for point in manifest.points if point.point in tallies]
    counts = [tally.means["psnr_y"].count for _, tally in points]
    table = table.append_column("trials", pa.array(counts, pa.int64()))
    rows = [tally.figures(run.measures.ssim) for _, tally in points]
    for name in _Tally(0).figures(run.measures.ssim):
        table = table.append_column(name, pa.array([row[name] for row in rows], pa.float64()))
    traces = StoredTraces(manifest)
    ends = [
        {
            "stopped": reason_to_stop(
                point.trials or run.trials, tally.means["psnr_y"], point.certain
            )
        }
        | _trust(point, tally, traces)
        for point, tally in points
    ]
    for name, kind in _LAST_COLUMNS.items():
        table = table.append_column(name, pa.array([row[name] for row in ends], kind))
    return table


def trust_columns(doubt: Doubt | None, trials: int, needed: float, calls: float) -> dict[str, Any]:
    return {
        "interval_trusted": not doubt,
        "reason": doubt and doubt.value,
        "trials_needed": trials_to_advise(trials, needed) if doubt is Doubt.FEW_TRIALS else None,
        "trace_calls": calls if math.isfinite(calls) else None,
    }


def _trust(point: StoredPoint, tally: _Tally, traces: StoredTraces) -> dict[str, Any]:
    quality, packets, bits = (tally.means[name] for name in ("psnr_y", "packets_sent", "bits_sent"))
    calls, needed = traces.calls(point, packets.value, bits.value), quality.count_to_trust
    doubt = None if point.certain else doubt_about_mean(quality.count, needed, calls)
    return trust_columns(doubt, quality.count, needed, calls)


def _tally(parts: Parts) -> dict[str, _Tally]:
    counts: Counter[str] = Counter()
    for table in parts.read(["point"]):
        counts.update({point: len(rows) for point, rows in rows_by_point(table)})
    tallies = {point: _Tally(count) for point, count in counts.items()}
    for table in parts.read(["point", *_AVERAGED]):
        columns = {name: table[name].to_numpy() for name in _AVERAGED}
        for point, rows in rows_by_point(table):
            # A running sweep may have added rows since they were counted: leave those out.
            if (tally := tallies.get(point)) and tally.room:
                tally.add({name: values[rows[: tally.room]] for name, values in columns.items()})
    return tallies
