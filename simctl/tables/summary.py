"""Chooses the columns of the summary's table."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from codec.metrics.catalogue import PSNR, PSNR_OF_MEAN_MSE, Metric, has_perfect_clean_decode
from jobs.sweep.call_metrics import (
    COMPETING_RATE,
    DELAY_P50,
    DELAY_P95,
    FROZEN_TIME,
    HEIGHT,
    STALL_TIME,
    UTILISATION,
    is_of_pictures,
    metric_in,
)
from jobs.sweep.trial_metrics import CONCEALED_PSNR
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
    plain,
    verdicts,
    with_doubts,
)

if TYPE_CHECKING:
    import pyarrow as pa

_BESIDE_PSNR = (
    ("psnr_y_p5", "worst 5%", "the PSNR that 95 % of trials exceed"),
    ("psnr_y_clean", "no loss", "the PSNR with nothing lost"),
)
# These are given without their intervals, unless they are the main metric.
_WITHOUT_INTERVAL = (
    "kbps_wire",
    "freezes",
    UTILISATION.column,
    COMPETING_RATE.column,
    HEIGHT.column,
)


def summary_table(
    summary: "pa.Table", metric: Metric = PSNR, words: KeyWords | None = None
) -> Table:
    """Returns the summary's main columns and those of `metric`, with words for headings."""
    return in_words([*id_column(summary), *summary_columns(summary, metric)], words)


def id_column(summary: "pa.Table", length: int | None = None) -> list[Column]:
    """Returns the column of the points' ids, cut to a length. Means have none to replay."""
    ids = [point[:length] for point in summary["point"].to_pylist()]
    is_averaged = "averaged" in summary.column_names
    return [] if is_averaged else [Column("point", "point", ids, Need.ALWAYS, is_number=False)]


def summary_columns(summary: "pa.Table", metric: Metric) -> list[Column]:
    """Returns the labels, the figures of `metric`, and other figures only where they matter."""
    rows = summary.to_pylist()
    columns = [*label_columns(rows, label_names(summary)), *count_columns(summary, rows)]
    shown = dict(_metrics(summary, rows))
    if metric != PSNR or PSNR in shown:
        shown[metric_in(metric.column)] = Need.ALWAYS
    for each, need in shown.items():
        is_main = need is Need.ALWAYS
        cells = figures(
            rows, each.column, each, "", is_main or each.column not in _WITHOUT_INTERVAL
        )
        if is_main:
            cells = with_doubts(cells, list(map(is_doubted, rows)))
        columns.append(metric_column(each, cells, need))
        for name, heading, meaning in _BESIDE_PSNR if each == PSNR else ():
            cells = figures(rows, name, PSNR, interval=False)
            columns.append(Column(heading, f"{heading} (dB)", cells, Need.LOW, meaning=meaning))
    return [*columns, *_of_the_run(summary, rows)]


def is_doubted(row: Row) -> bool:
    """Returns whether a row's interval is in doubt. A goal drops choices early on purpose."""
    from jobs.store.answer import DROPPED

    is_dropped = row["stopped"] in DROPPED
    return row["interval_trusted"] is False and not is_dropped


def _metrics(summary: "pa.Table", rows: Sequence[Row]) -> Iterator[tuple[Metric, Need]]:
    """Yields the metrics that tell something of these rows, in the order of their columns."""

    def has_values(metric: Metric) -> bool:
        return any(row.get(metric.column) is not None for row in rows)

    if has_perfect_clean_decode(rows):
        yield PSNR_OF_MEAN_MSE, Need.HIGH
    if not rows or not all(has_perfect_clean_decode([row]) for row in rows):
        yield PSNR, Need.HIGH
    names = summary.column_names[summary.column_names.index("trials") :]
    measured = (name for name in names if f"{name}_low" in names and is_of_pictures(name))
    yield from ((metric_in(name), Need.HIGH) for name in measured if name != PSNR.column)
    if "decoder_concealment" in summary.column_names:
        yield CONCEALED_PSNR, Need.MIDDLE
    # Short gaps are no stalls, so a fast game can have none and yet freeze often.
    has_stalls = any(row.get(STALL_TIME.column) for row in rows)
    of_calls = {
        STALL_TIME: Need.HIGH if has_stalls else Need.MIDDLE,
        FROZEN_TIME: Need.MIDDLE if has_stalls else Need.HIGH,
        DELAY_P50: Need.HIGH,
        DELAY_P95: Need.LOW,
    }
    yield from ((each, need) for each, need in of_calls.items() if has_values(each))
    if STALL_TIME.column not in names and any((row["freezes"] or 0) >= 0.005 for row in rows):
        yield metric_in("freezes"), Need.LOW
    # These tell how calls that adapt or compete came by their rate.
    of_rate = list(filter(has_values, (COMPETING_RATE, HEIGHT)))
    yield metric_in("kbps_wire"), Need.HIGH if of_rate else Need.MIDDLE
    if of_rate:
        yield from ((each, Need.MIDDLE) for each in (UTILISATION, *of_rate) if has_values(each))


def _of_the_run(summary: "pa.Table", rows: Sequence[Row]) -> Iterator[Column]:
    """Yields the columns on how the figures were come by, and on the choice of a best value."""
    if "estimate" in summary.column_names:
        yield plain(rows, "estimate", Need.LOW)
        yield plain(rows, "trials_saved", Need.RECORD, "by the predictions")
    if any(row["stopped"] != "count" for row in rows):
        is_unfinished = any(row["stopped"] == "unfinished" for row in rows)
        need = Need.HIGH if is_unfinished else Need.RECORD
        yield plain(rows, "stopped", need, "why no more trials ran")
    if any(row["trace_calls"] for row in rows):
        cells = [f"{row['trace_calls']:.1f}" if row["trace_calls"] else "-" for row in rows]
        meaning = "the separate calls that the trace holds"
        yield Column("trace_calls", "trace calls", cells, Need.RECORD, meaning=meaning)
    if "choice" in summary.column_names:
        meaning = "whether this value beats the others"
        yield Column("choice", "choice", verdicts(rows, "choice"), Need.ALWAYS, False, meaning)
