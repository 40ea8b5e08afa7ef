"""A row for each point, from the rows of its trials. It reads one part at a time."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from codec.quality import psnr
from jobs.location import Location
from jobs.statistics import LowQuantile, Mean
from jobs.store.manifest import read_manifest
from jobs.store.parts import read_parts, rows_by_point

_AVERAGED = ("psnr_y", "mse_y", "psnr_y_clean", "kbps_source", "kbps_wire")
_FIGURES = (
    "psnr_y",
    "psnr_y_low",
    "psnr_y_high",
    "psnr_y_of_mean_mse",
    "psnr_y_p5",
    "psnr_y_clean",
    "kbps_source",
    "kbps_wire",
    "psnr_y_concealed",
    "psnr_y_concealed_low",
    "psnr_y_concealed_high",
)
_READ = (*_AVERAGED, "psnr_y_concealed")


class _Tally:
    def __init__(self, trials: int) -> None:
        self.room = trials
        self.means = {name: Mean() for name in _AVERAGED}
        self.concealed = Mean()
        self.fifth_percentile = LowQuantile(0.05, trials)

    def add(self, columns: dict[str, Any]) -> None:
        for name, mean in self.means.items():
            mean.add(columns[name])
        self.fifth_percentile.add(columns["psnr_y"])
        if (taken := ~np.isnan(columns["psnr_y_concealed"])).any():
            self.concealed.add(columns["psnr_y_concealed"][taken])
        self.room -= len(columns["psnr_y"])

    def figures(self) -> dict[str, Any]:
        low, high = self.means["psnr_y"].interval()
        concealed_low, concealed_high = self.concealed.interval()
        return {name: mean.value for name, mean in self.means.items()} | {
            "trials": self.means["psnr_y"].count,
            "psnr_y_low": low,
            "psnr_y_high": high,
            "psnr_y_of_mean_mse": float(psnr(self.means["mse_y"].value)),
            "psnr_y_p5": self.fifth_percentile.value,
            "psnr_y_concealed": self.concealed.value if self.concealed.count else None,
            "psnr_y_concealed_low": concealed_low,
            "psnr_y_concealed_high": concealed_high,
        }


def summarise(folder: Location) -> pa.Table:
    """Points without rows are left out."""
    labels = read_manifest(folder).label_table()
    tallies = _tally(folder)
    points = labels["point"].to_pylist()
    table = labels.filter(pa.array([point in tallies for point in points]))
    rows = [tallies[point].figures() for point in points if point in tallies]
    table = table.append_column("trials", pa.array([row["trials"] for row in rows], pa.int64()))
    for name in _FIGURES:
        table = table.append_column(name, pa.array([row[name] for row in rows], pa.float64()))
    return table


def _tally(folder: Location) -> dict[str, _Tally]:
    counts: Counter[str] = Counter()
    for table in read_parts(folder, ["point"]):
        counts.update({point: len(rows) for point, rows in rows_by_point(table)})
    tallies = {point: _Tally(count) for point, count in counts.items()}
    for table in read_parts(folder, ["point", *_READ]):
        columns = {name: table[name].to_numpy() for name in _READ}
        for point, rows in rows_by_point(table):
            # A running sweep may have added rows since they were counted: leave those out.
            if (tally := tallies.get(point)) and tally.room:
                tally.add({name: values[rows[: tally.room]] for name, values in columns.items()})
    return tallies
