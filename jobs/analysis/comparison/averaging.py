"""`--mean-over`: one row for all the points that differ only in their traces or clips."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from codec.metrics.quality import psnr
from jobs.analysis.comparison.estimate import Group, estimate
from jobs.analysis.comparison.overview import Overview, Row, grouped
from jobs.analysis.summary import trust_columns
from jobs.store.samples import read_samples

_WITH_INTERVALS = ("psnr_y", "psnr_y_concealed", "ssim_y", "freezes")
_PLAIN_MEANS = ("psnr_y_clean", "kbps_source", "kbps_wire", "longest_freeze", "packet_loss")


def averaged_over(overview: Overview, names: Collection[str]) -> Overview:
    """Its rows have ids of their own, lack those keys, and count their points in `averaged`."""
    if not names:
        return overview
    overview.scheme(None)
    keys = tuple(dict.fromkeys(map(overview.key, names)))
    others = ["scheme", *(key for key in overview.keys if key not in keys)]
    groups = grouped(overview.rows, others).values()
    members = {f"mean-{number}": rows for number, rows in enumerate(groups, 1)}
    averaged = replace(overview, averaged=keys, members=members)
    rows = [{**own[0], "point": name, **_plain_figures(own)} for name, own in members.items()]
    for column in filter(overview.summary.column_names.__contains__, _WITH_INTERVALS):
        samples = read_samples(overview.folder, column)
        for row in rows:
            row |= _figures_with_interval(column, averaged.group(row, samples))
    fields = [field for field in overview.summary.schema if field.name not in keys]
    schema = pa.schema([*fields, pa.field("averaged", pa.int64())])
    return replace(averaged, summary=pa.Table.from_pylist(rows, schema))


def _plain_figures(rows: Sequence[Row]) -> Row:
    def mean(name: str) -> float | None:
        values = [row[name] for row in rows if row[name] is not None]
        return float(np.mean(values)) if values else None

    errors = [255**2 / 10 ** (row["psnr_y_of_mean_mse"] / 10) for row in rows]
    freezes = [(row["freeze_length"], row["freezes"]) for row in rows if row["freezes"]]
    lengths, counts = zip(*freezes, strict=True) if freezes else ((), ())
    stopped = Counter(row["stopped"] for row in rows)
    return {
        **{name: mean(name) for name in _PLAIN_MEANS},
        "trials": sum(row["trials"] for row in rows),
        "psnr_y_of_mean_mse": float(psnr(float(np.mean(errors)))),
        "freeze_length": float(np.average(lengths, weights=counts)) if freezes else None,
        "stopped": "unfinished" if "unfinished" in stopped else stopped.most_common(1)[0][0],
        "averaged": len(rows),
    }


def _figures_with_interval(column: str, group: Group) -> Row:
    """NaN stands for a figure that a trial does not have."""
    taken = {key: ~np.isnan(series.values) for key, series in group.items()}
    group = {
        key: series._replace(trials=series.trials[taken[key]], values=series.values[taken[key]])
        for key, series in group.items()
        if taken[key].any()
    }
    if not group:
        return dict.fromkeys((column, f"{column}_low", f"{column}_high"))
    found = estimate(group)
    if column != "psnr_y":
        return found.columns(column)
    calls = [series.calls for series in group.values()]
    separate = all(series.among_traces for series in group.values())
    trust = trust_columns(
        found.doubt, found.trials, found.needed, float((np.sum if separate else np.min)(calls))
    )
    return found.columns(column) | trust | {"psnr_y_p5": _fifth_percentile(group)}


def _fifth_percentile(group: Group) -> float:
    """Of all the trials, with each point weighing the same."""
    values = np.concatenate([series.values for series in group.values()])
    counts = np.array([len(series.values) for series in group.values()])
    if counts.min() == counts.max():
        return float(np.quantile(values, 0.05))
    weights = np.repeat(1 / counts, counts)
    return float(np.quantile(values, 0.05, weights=weights, method="inverted_cdf"))
