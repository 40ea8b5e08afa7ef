"""Writes the notes under a table that say which confidence intervals cannot be trusted, and why."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from codec.metrics.catalogue import Metric
from jobs.sweep.call_metrics import metric_in
from simctl.tables import Row, curves_in, rows_by_metric

if TYPE_CHECKING:
    import pyarrow as pa

TRACE_REPEATS = (
    "A trace that is shorter than one call repeats within it. That is more regular than a network, "
    "and can make weak FEC look sufficient."
)


def calls_text(calls: float) -> str:
    """Returns a number of separate calls, with digits enough for a small part of one.

    >>> calls_text(1234.56), calls_text(0.0344)
    ('1,234.6', '0.034')
    """
    return f"{calls:,.1f}" if calls >= 1 else f"{calls:.2g}"


def doubts_about_summary(summary: "pa.Table") -> list[str]:
    """Returns a note for each reason to distrust some means, or some choices of a best value."""
    from jobs.store.answer import Outcome

    rows = summary.to_pylist()
    # A choice that a goal has dropped has few trials on purpose.
    kept = [row for row in rows if row["stopped"] not in (Outcome.BEATEN, Outcome.OUT_OF_BOUNDS)]
    notes = [
        f"At {_share(group, rows)} points the interval may be too narrow, so the mean is unclear. "
        f"{reason}{_advice(group)}"
        for reason, group in _by_reason(kept, "reason").items()
    ]
    return notes + [
        f"At {_share(group, rows)} points it is unclear which value is the best. {reason}"
        for reason, group in _by_reason(rows, "choice_reason").items()
    ]


def doubts_about_comparison(comparison: "pa.Table", metrics: Sequence[Metric] = ()) -> list[str]:
    """Returns a note for each reason to distrust some differences or Bjøntegaard (BD) figures.

    The notes are on these `metrics`, or else on the comparison's main one. An interval that
    simply includes 0 speaks for itself, and gets no note.
    """
    from jobs.analysis.comparison.paired import INCLUDES_ZERO, THESE_FILES, UNCLEAR

    by_metric = rows_by_metric(comparison)
    metrics = [metric_in(each.column) for each in metrics] or list(by_metric)[:1]
    rows = [row | {"metric": metric.column} for metric in metrics for row in by_metric[metric]]

    def subject(group: list[Row]) -> str:
        points = len({row["point"] for row in group})
        names = ", ".join(dict.fromkeys(row["metric"] for row in group))
        about = f" on {' and '.join(names.rsplit(', ', 1))}" if len(metrics) > 1 else ""
        return f"At {points:,} of {len(comparison):,} points the verdict{about}"

    curves = curves_in(comparison)
    unclear = [row for row in rows if row["verdict"] == UNCLEAR]
    notes = [
        f"{subject(group)} is unclear. {reason}{_advice(group)}"
        for reason, group in _by_reason(unclear, "reason").items()
        if reason != INCLUDES_ZERO
    ]
    for scope, claim in (
        (None, "holds with room to spare, but the interval may be too narrow"),
        (THESE_FILES, "holds for these files, and may not for others"),
    ):
        firm = (r for r in rows if r["verdict"] != UNCLEAR and r["verdict_holds_for"] == scope)
        notes += [
            f"{subject(group)} {claim}. {reason}"
            for reason, group in _by_reason(firm, "reason").items()
        ]
    return notes + [
        f"For {_share(group, curves)} curves the BD figures are unclear. {reason}"
        for reason, group in _by_reason(curves, "bd_reason").items()
        if reason != INCLUDES_ZERO
    ]


def _by_reason(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    """Groups the rows by the reason in this column, and leaves out those that have none."""
    from jobs.analysis.comparison.overview import grouped

    doubted = (row for row in rows if row.get(column))
    return {reason: group for (reason,), group in grouped(doubted, [column]).items()}


def _share(some: list[Row], rows: list[Row]) -> str:
    return f"{len(some):,} of {len(rows):,}"


def _advice(rows: list[Row]) -> str:
    """Returns a sentence on the trials that these rows need, or the calls in their traces."""
    from jobs.statistics.trust import CALLS_PER_TRIAL, Doubt

    if needed := [row["trials_needed"] for row in rows if row["trials_needed"]]:
        least, most = min(needed), max(needed)
        return f" Try {most:,} or more{f', or {least:,} for some of them' * (2 * least < most)}."
    if rows[0]["reason"] != Doubt.SHORT_TRACE:
        return ""
    advice = (
        " The figures do stand for this one file, and `simctl check` fits a model to a trace of "
        "losses."
    )
    if calls := [row["trace_calls"] for row in rows if row.get("trace_calls")]:
        held = " to ".join(dict.fromkeys(map(calls_text, (min(calls), max(calls)))))
        need = f"would need {CALLS_PER_TRIAL} for each trial"
        repeats = f" {TRACE_REPEATS}" if min(calls) < 1 else ""
        return f" It holds {held} separate calls, and {need}.{advice}{repeats}"
    return advice
