"""Formats the summary and the comparison as tables of text, for a terminal or the report."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from codec.metrics.catalogue import (
    PSNR,
    PSNR_OF_MEAN_MSE,
    Metric,
    bd_names,
    has_perfect_clean_decode,
)
from jobs.sweep.call_metrics import (
    ALL_BY_COLUMN,
    COMPETING_RATE,
    DELAY_P50,
    DELAY_P95,
    FROZEN_TIME,
    HEIGHT,
    MEDIANS,
    STALL_TIME,
    UTILISATION,
    is_of_pictures,
    metric_in,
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

    @property
    def width(self) -> int:
        """The characters in a printed line, with two spaces between columns."""
        columns = zip(self.header, *self.rows, strict=True)
        return sum(max(map(len, column)) + 2 for column in columns) - 2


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
    if metric.column != "kbps_wire":
        columns += [_figure("kbps_wire", digits=1)]
    columns += [_figure(m.column, digits=m.digits) for m in _of_rate(rows) if m != metric]
    names = summary.column_names[len(labels) :]
    shown = [metric_in(name) for name in names if f"{name}_low" in names and is_of_pictures(name)]
    has_calls = STALL_TIME.column in summary.column_names
    if has_calls:
        of_calls = STALL_TIME, FROZEN_TIME, DELAY_P50, DELAY_P95
        shown += [each for each in of_calls if summary[each.column].null_count < len(rows)]
    for each in dict.fromkeys([*shown, metric_in(metric.column)]):
        if each.name != PSNR.name:
            columns += _of_metric(each)
    if metric == PSNR_OF_MEAN_MSE and not has_perfect_clean_decode(rows):
        columns += _of_metric(metric)
    has_freezes = any((row["freezes"] or 0) >= 0.005 for row in rows)
    if has_freezes and not has_calls and metric.column != "freezes":
        columns += [_figure("freezes")]
    if "decoder_concealment" in labels and metric.column != "psnr_y_concealed":
        columns += _with_interval("psnr_y_concealed", "concealed")
    if "estimate" in summary.column_names:
        columns += [_plain("estimate"), ("saved", lambda row: str(row["trials_saved"] or "-"))]
    if any(row["stopped"] != "count" for row in rows):
        columns += [_plain("stopped")]
    if any(row["trace_calls"] for row in rows):
        columns += [_figure("trace_calls", digits=1)]
    if "choice" in summary.column_names:
        columns += [_verdict("choice", "choice")]
    return _table([*columns, *_trust(rows)], rows)


def _of_rate(rows: Sequence[Row]) -> list[Metric]:
    """Returns what tells how calls that adapt or compete came by their rate, if any do."""

    def has_values(metric: Metric) -> bool:
        return any(row.get(metric.column) is not None for row in rows)

    own = list(filter(has_values, (COMPETING_RATE, HEIGHT)))
    return [UTILISATION, *own] if own and has_values(UTILISATION) else own


def _of_metric(metric: Metric) -> list[_Column]:
    """Returns the columns of a metric's figure and interval. A median's interval is uneven."""
    name, digits = metric.column, metric.digits
    if metric not in MEDIANS:
        return _with_interval(name, digits=digits)

    def ends(row: Row) -> str:
        low, high = row[f"{name}_low"], row[f"{name}_high"]
        return "-" if low is None else f"{low:.{digits}f} to {high:.{digits}f}"

    return [_figure(name, digits=digits), ("95 %", ends)]


def comparison_table(comparison: "pa.Table") -> Table:
    """Returns each point's difference from the baseline, with its interval and verdict."""
    metric = _compared_metric(comparison).column
    digits = _compared_metric(comparison).digits
    columns = _compared_labels(comparison)
    columns += [*map(_plain, _counts(comparison)), _figure(metric, digits=digits)]
    columns += [_figure(f"baseline_{metric}", "baseline", digits)]
    columns += [*_with_interval("difference", digits=digits, sign="+"), _verdict("verdict")]
    rows = comparison.to_pylist()
    return _table([*columns, ("rate", _extra_rate), *_trust(rows)], rows)


def _compared_labels(comparison: "pa.Table") -> list[_Column]:
    """Returns the columns of a point's labels, and of the baseline's best values."""
    labels = _labels(comparison)[1:]
    bests = [f"baseline_{key}" for key in labels if f"baseline_{key}" in comparison.column_names]
    return list(map(_plain, [*labels, *bests]))


def rows_by_metric(comparison: "pa.Table") -> dict[Metric, list[Row]]:
    """Returns a comparison's rows for each of its metrics, as though that were its only one."""
    from jobs.analysis.comparison.table import FURTHER_COLUMNS

    rows = comparison.to_pylist()
    return {_compared_metric(comparison): rows} | {
        metric: [row | {name: row[f"{column}_{name}"] for name in FURTHER_COLUMNS} for row in rows]
        for column, metric in ALL_BY_COLUMN.items()
        if f"{column}_verdict" in comparison.column_names
    }


def calls_table(comparison: "pa.Table", width: float = 100) -> tuple[Table, list[Metric]]:
    """Returns the differences of calls in quality, stalls and delay, and which metrics those are.

    `frozen_ms` is left out if it makes the table exceed `width`, unless `stall_ms` tells nothing.
    """
    by_metric = rows_by_metric(comparison)
    quality = [each for each in by_metric if is_of_pictures(each.column) or each.name == PSNR.name]
    of_calls = [
        metric
        for metric in (STALL_TIME, FROZEN_TIME, DELAY_P50)
        if any(row["difference"] is not None for row in by_metric[metric])
    ]
    rows = comparison.to_pylist()

    def table_of(metrics: list[Metric]) -> tuple[Table, list[Metric]]:
        cells = {each.column: _difference_cells(each, by_metric[each]) for each in metrics}
        columns = [*_compared_labels(comparison), *map(_plain, cells), ("rate", _extra_rate)]
        texts = ({name: each[at] for name, each in cells.items()} for at in range(len(rows)))
        return _table(columns, [row | text for row, text in zip(rows, texts, strict=True)]), metrics

    whole = table_of([*quality, *of_calls])
    if FROZEN_TIME not in of_calls or whole[0].width <= width:
        return whole
    has_stalls = any(row["difference"] for row in by_metric[STALL_TIME])
    return table_of([m for m in whole[1] if m != (FROZEN_TIME if has_stalls else STALL_TIME)])


def _difference_cells(metric: Metric, rows: Sequence[Row]) -> list[str]:
    """Returns each row's difference, interval and verdict as one text, aligned with the others."""
    is_long = metric.unit == "ms" and any(abs(row["difference"] or 0) >= 100 for row in rows)
    parts = _with_interval("difference", digits=0 if is_long else metric.digits, sign="+")
    values, widths = ([cell(row) for row in rows] for _, cell in parts)
    value_width, interval_width = max(map(len, values)), max(map(len, widths))
    cells = []
    for value, width, row in zip(values, widths, rows, strict=True):
        mark = "*" if row["verdict_holds_for"] else ""
        text = f"{value:>{value_width}} {width:>{interval_width}} {row['verdict']}{mark}"
        cells.append(text if row["verdict"] else "-")
    return cells


def explanations(table: Table, is_averaged: bool) -> list[str]:
    """Returns a sentence on each kind of column of a table that could be taken for another."""
    notes = []
    if STALL_TIME.column in table.header:
        notes.append(
            "stall_ms counts only the W3C's stalls, gaps at least 150 ms longer than usual."
        )
    if FROZEN_TIME.column in table.header:
        notes.append("frozen_ms is all the time in which a picture was overdue.")
    if any(metric.column in table.header for metric in MEDIANS):
        averaged = ", averaged over the traces or clips" if is_averaged else ""
        notes.append(f"A column that ends in _median is the median call's{averaged}.")
    if "saved" in table.header:
        notes.append("saved is how many more trials the interval would need without predictions.")
    if any(cell.endswith("*") for row in table.rows for cell in row[1:]):
        notes.append("A verdict with * holds for these files.")
    return notes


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
    return metric_in(comparison.column_names[comparison.column_names.index("trials") + 1])


def _labels(table: "pa.Table") -> list[str]:
    """Returns the names of the columns that identify a row, which are those before `trials`."""
    return list(table.column_names[: table.column_names.index("trials")])


def _counts(table: "pa.Table") -> list[str]:
    return [name for name in ("averaged", "trials", "predictions") if name in table.column_names]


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
