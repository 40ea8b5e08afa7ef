"""Chooses the columns of a comparison's tables: of points, of calls and of curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from codec.metrics.catalogue import PSNR, Metric, bd_names
from jobs.sweep.call_metrics import (
    ALL_BY_COLUMN,
    DELAY_P50,
    FROZEN_TIME,
    STALL_TIME,
    is_of_pictures,
    metric_in,
)
from simctl.tables.columns import (
    Column,
    KeyWords,
    Need,
    Row,
    Table,
    count_columns,
    figures,
    in_words,
    label_columns,
    label_names,
    metric_column,
    verdicts,
    with_doubts,
)

if TYPE_CHECKING:
    import pyarrow as pa


def comparison_table(comparison: "pa.Table", words: KeyWords | None = None) -> Table:
    return in_words(comparison_columns(comparison), words)


def calls_table(
    comparison: "pa.Table", words: KeyWords | None = None
) -> tuple[Table, list[Metric]]:
    columns, metrics = calls_columns(comparison)
    return in_words(columns, words), metrics


def curve_table(comparison: "pa.Table", words: KeyWords | None = None) -> Table | None:
    return in_words(columns, words) if (columns := curve_columns(comparison)) else None


def comparison_columns(comparison: "pa.Table") -> list[Column]:
    """Returns each point's difference from the baseline, with its interval and verdict."""
    metric, rows = _compared_metric(comparison), comparison.to_pylist()
    unit = f" ({metric.unit})" * bool(metric.unit)
    ours, theirs = (
        figures(rows, name, metric, interval=False)
        for name in (metric.column, f"baseline_{metric.column}")
    )
    doubted = [row["interval_trusted"] is False and not row["verdict_holds_for"] for row in rows]
    differences = with_doubts(figures(rows, "difference", metric, "+"), doubted)
    return [
        *_compared_labels(comparison, rows),
        *count_columns(comparison, rows),
        metric_column(metric, ours, Need.HIGH),
        Column("baseline", f"baseline{unit}", theirs, Need.MIDDLE),
        Column("difference", f"difference{unit}", differences, Need.ALWAYS),
        Column("verdict", "verdict", verdicts(rows, "verdict"), Need.ALWAYS, is_number=False),
        _extra_rate(rows),
    ]


def calls_columns(comparison: "pa.Table") -> tuple[list[Column], list[Metric]]:
    """Returns the differences of calls in quality, stalls and delay, and those metrics."""
    by_metric, rows = rows_by_metric(comparison), comparison.to_pylist()
    needs = {
        each: Need.ALWAYS
        for each in by_metric
        if is_of_pictures(each.column) or each.name == PSNR.name
    }
    has_stalls = any(row["difference"] for row in by_metric[STALL_TIME])
    for metric in (STALL_TIME, FROZEN_TIME, DELAY_P50):
        if any(row["difference"] is not None for row in by_metric[metric]):
            is_spare = metric == (FROZEN_TIME if has_stalls else STALL_TIME)
            needs[metric] = Need.MIDDLE if is_spare else Need.HIGH
    columns = _compared_labels(comparison, rows)
    for metric, need in needs.items():
        own = by_metric[metric]
        # The mark tells why a verdict is unclear although its interval leaves out zero.
        doubted = [bool(row["trials_needed"] and row["difference"]) for row in own]
        differences = with_doubts(figures(own, "difference", metric, "+"), doubted)
        parts = zip(differences, verdicts(own, "verdict"), strict=True)
        cells = [figure if word == "-" else f"{figure} {word}" for figure, word in parts]
        columns.append(metric_column(metric, cells, need)._replace(is_number=False))
    return [*columns, _extra_rate(rows)], list(needs)


def curve_columns(comparison: "pa.Table") -> list[Column]:
    """Returns each curve's Bjøntegaard (BD) rate and quality, or nothing if no rate is swept."""
    if not (curves := curves_in(comparison)):
        return []
    metric = _compared_metric(comparison)
    rate, quality = bd_names(metric.column)
    rates = figures(curves, rate, PSNR._replace(digits=1), "+")
    gains = metric_column(metric, figures(curves, quality, metric, "+"), Need.ALWAYS)
    return [
        *label_columns(curves, _curve_labels(comparison)),
        Column(rate, "BD-rate (%)", rates, Need.ALWAYS, meaning="% more rate for equal quality"),
        gains._replace(name=quality, title=f"BD-{gains.title}", meaning="the gain at equal rate"),
        Column("verdict", "verdict", verdicts(curves, "bd_verdict"), Need.ALWAYS, is_number=False),
    ]


def rows_by_metric(comparison: "pa.Table") -> dict[Metric, list[Row]]:
    """Returns a comparison's rows for each of its metrics, as though that were its only one."""
    from jobs.analysis.comparison.table import FURTHER_COLUMNS

    rows = comparison.to_pylist()
    return {_compared_metric(comparison): rows} | {
        metric: [row | {name: row[f"{column}_{name}"] for name in FURTHER_COLUMNS} for row in rows]
        for column, metric in ALL_BY_COLUMN.items()
        if f"{column}_verdict" in comparison.column_names
    }


def curves_in(comparison: "pa.Table") -> list[Row]:
    """Returns one row for each rate-distortion curve, or none if no rate is swept."""
    from jobs.analysis.comparison.overview import grouped

    if "bd_rate" not in comparison.column_names:
        return []
    return [rows[0] for rows in grouped(comparison.to_pylist(), _curve_labels(comparison)).values()]


def _curve_labels(comparison: "pa.Table") -> list[str]:
    """Returns the names of the columns that tell one rate-distortion curve from another."""
    from jobs.analysis.comparison.overview import RATE_COLUMNS

    chosen = (
        name.removeprefix("baseline_") for name in comparison.column_names if "baseline_" in name
    )
    left_out = {*RATE_COLUMNS, *chosen}
    return [name for name in label_names(comparison) if name not in left_out]


def _compared_metric(comparison: "pa.Table") -> Metric:
    """Returns the metric of a comparison, whose column follows `trials`."""
    return metric_in(comparison.column_names[comparison.column_names.index("trials") + 1])


def _compared_labels(comparison: "pa.Table", rows: Sequence[Row]) -> list[Column]:
    """Returns the columns of a point's labels, and of the baseline's best values."""
    labels = label_names(comparison)
    bests = [f"baseline_{key}" for key in labels if f"baseline_{key}" in comparison.column_names]
    return label_columns(rows, [*labels, *bests])


def _extra_rate(rows: Sequence[Row]) -> Column:
    """Returns how much more bit rate each point takes than its baseline."""
    rates = ((row["kbps_wire"], row["baseline_kbps_wire"]) for row in rows)
    cells = [f"{ours / theirs - 1:+z.1%}" if theirs else "-" for ours, theirs in rates]
    meaning = "how much more it sends than the baseline"
    return Column("extra rate", "extra rate", cells, Need.HIGH, meaning=meaning)
