"""Formats the summary and the comparison as tables of text, for a terminal or the report."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from codec.metrics.catalogue import (
    BY_COLUMN,
    PSNR,
    PSNR_OF_MEAN_MSE,
    Metric,
    bd_names,
    has_perfect_clean_decode,
)
from jobs.sweep.call_metrics import (
    ALL_BY_COLUMN,
    CALL_METRICS,
    DELAY_P50,
    DELAY_P95,
    STALL_TIME,
    STALLS,
)

if TYPE_CHECKING:
    import pyarrow as pa

Row = dict[str, Any]
# A heading, and a function that gives the text of the cell in a row.
_Column = tuple[str, Callable[[Row], str]]

_WORDS = ("point", "scheme", "verdict", "stopped", "trusted")


class Table(NamedTuple):
    """A table whose cells are ready to print."""

    header: list[str]
    rows: list[list[str]]
    # The positions of the columns that hold numbers, which are aligned to the right.
    right: set[int]


def label(value: Any) -> str:
    """Returns a swept key's value as a table shows it."""
    if isinstance(value, bool):
        return str(value).lower()
    return "-" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def summary_table(summary: "pa.Table", metric: Metric = PSNR) -> Table:
    """Returns the summary's main columns, those of `metric`, and others only where they matter."""
    rows = summary.to_pylist()
    labels = _labels(summary)
    columns = [*map(_plain, [*labels, *_counts(summary)])]
    if has_perfect_clean_decode(rows):
        columns += _with_interval(PSNR_OF_MEAN_MSE.column)
    if not rows or not all(has_perfect_clean_decode([row]) for row in rows):
        columns += _with_interval("psnr_y")
        columns += [_figure("psnr_y_p5", "p5"), _figure("psnr_y_clean", "clean")]
    columns += [_figure("kbps_wire", digits=1)]
    for name, further in BY_COLUMN.items():
        if name in summary.column_names and further != PSNR:
            columns += _with_interval(name, digits=further.digits)
    has_calls = STALL_TIME.column in summary.column_names
    if has_calls:
        columns += _call_columns(metric)
    if not has_calls and any((row["freezes"] or 0) >= 0.005 for row in rows):
        columns += [_figure("freezes")]
    if "decoder_concealment" in labels:
        columns += _with_interval("psnr_y_concealed", "concealed")
    if any(row["stopped"] != "count" for row in rows):
        columns += [_plain("stopped")]
    if any(row["trace_calls"] for row in rows):
        columns += [_figure("trace_calls", digits=1)]
    if "choice" in summary.column_names:
        columns += [_verdict("choice", "choice")]
    return _table([*columns, *_trust(rows)], rows)


def _call_columns(chosen: Metric) -> list[_Column]:
    """Returns the main columns of calls, and that of the `chosen` metric if it is one of theirs."""
    metrics = dict.fromkeys([DELAY_P95, STALLS, STALL_TIME, chosen])
    columns = [_figure(DELAY_P50.column, digits=DELAY_P50.digits)] * (chosen != DELAY_P50)
    for metric in (each for each in metrics if each.name in CALL_METRICS):
        columns += _with_interval(metric.column, digits=metric.digits)
    return columns


def comparison_table(comparison: "pa.Table") -> Table:
    """Returns each point's difference from the baseline, with its interval and verdict."""
    names = comparison.column_names
    metric = _compared_metric(comparison).column
    digits = _compared_metric(comparison).digits
    labels = _labels(comparison)[1:]
    columns = [
        *map(_plain, labels),
        *(_plain(f"baseline_{k}") for k in labels if f"baseline_{k}" in names),
    ]
    columns += [*map(_plain, _counts(comparison)), _figure(metric, digits=digits)]
    columns += [_figure(f"baseline_{metric}", "baseline", digits)]
    columns += [*_with_interval("difference", digits=digits, sign="+"), _verdict("verdict")]
    rows = comparison.to_pylist()
    return _table([*columns, ("rate", _extra_rate), *_trust(rows)], rows)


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
    return [name for name in _labels(comparison) if name not in left_out]


def curve_table(comparison: "pa.Table") -> Table | None:
    """Returns each curve's Bjøntegaard (BD) rate and quality, or None if no rate is swept."""
    if not (curves := curves_in(comparison)):
        return None
    metric = _compared_metric(comparison)
    labels = _curve_labels(comparison)
    rate, quality = bd_names(metric.column)
    columns = [*map(_plain, labels), *_with_interval(rate, f"{rate}, %", 1, "+")]
    columns += _with_interval(quality, digits=metric.digits, sign="+")
    columns += [_verdict("bd_verdict")]
    return _table(columns, curves)


def _compared_metric(comparison: "pa.Table") -> Metric:
    """Returns the metric of a comparison, whose column follows `trials`."""
    return ALL_BY_COLUMN[comparison.column_names[comparison.column_names.index("trials") + 1]]


def _labels(table: "pa.Table") -> list[str]:
    """Returns the names of the columns that identify a row, which are those before `trials`."""
    return list(table.column_names[: table.column_names.index("trials")])


def _counts(table: "pa.Table") -> list[str]:
    return [name for name in ("averaged", "trials") if name in table.column_names]


def _trust(rows: Sequence[Row]) -> list[_Column]:
    """Returns the column `trusted` if any interval cannot be trusted, and otherwise no column."""
    words = {True: "yes", False: "no", None: "-"}
    column: _Column = "trusted", lambda row: words[row["interval_trusted"]]
    return [column] if any(row["interval_trusted"] is False for row in rows) else []


def _table(columns: Sequence[_Column], rows: Sequence[Row]) -> Table:
    header = [heading for heading, _ in columns]
    texts = {name for row in rows for name, value in row.items() if isinstance(value, str)}
    right = {at for at, heading in enumerate(header) if heading not in {*texts, *_WORDS}}
    return Table(header, [[cell(row) for _, cell in columns] for row in rows], right)


def _plain(name: str) -> _Column:
    return name, lambda row: label(row[name])


def _verdict(name: str, heading: str = "verdict") -> _Column:
    """Returns the column of a verdict, which says so if it holds only for the files at hand."""

    def cell(row: Row) -> str:
        scope = row[f"{name}_holds_for"]
        return f"{row[name]} (for {scope})" if scope else label(row[name])

    return heading, cell


def _figure(name: str, heading: str = "", digits: int = 2, sign: str = "") -> _Column:
    return (
        heading or name,
        lambda row: "-" if row[name] is None else f"{row[name]:{sign}.{digits}f}",
    )


def _with_interval(name: str, heading: str = "", digits: int = 2, sign: str = "") -> list[_Column]:
    """Returns the column of a mean, and that of the half-width of its 95 % confidence interval."""

    def half_width(row: Row) -> str:
        high = row[f"{name}_high"]
        return "-" if high is None else f"±{high - row[name]:.{digits}f}"

    return [_figure(name, heading, digits, sign), ("95 %", half_width)]


def _extra_rate(row: Row) -> str:
    """Returns how much more bit rate a point takes than its baseline, in per cent."""
    anchor = row["baseline_kbps_wire"]
    return f"{round(100 * (row['kbps_wire'] / anchor - 1), 1) + 0:+.1f} %" if anchor else "-"
