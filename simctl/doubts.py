"""What cannot be trusted in a table, why, and what to do: the notes that go with it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from simctl.tables import Row, curves_in

if TYPE_CHECKING:
    import pyarrow as pa


def doubts_about_summary(summary: "pa.Table") -> list[str]:
    rows = summary.to_pylist()
    notes = [
        f"At {_share(own, rows)} points the interval may be too narrow, so the mean is unclear. "
        f"{reason}{_figures(own)}"
        for reason, own in _by(rows, "reason").items()
    ]
    return notes + [
        f"At {_share(own, rows)} points it is unclear which value is the best. {reason}"
        for reason, own in _by(rows, "choice_reason").items()
    ]


def doubts_about_comparison(comparison: "pa.Table") -> list[str]:
    """An interval that simply includes 0 speaks for itself, and gets no note."""
    from jobs.analysis.comparison.paired import INCLUDES_ZERO, UNCLEAR

    rows, curves = comparison.to_pylist(), curves_in(comparison)
    unclear = [row for row in rows if row["verdict"] == UNCLEAR]
    notes = [
        f"At {_share(own, rows)} points the verdict is unclear. {reason}{_figures(own)}"
        for reason, own in _by(unclear, "reason").items()
        if reason != INCLUDES_ZERO
    ]
    notes += [
        f"At {_share(own, rows)} points the verdict holds with room to spare, but the interval "
        f"may be too narrow. {reason}"
        for reason, own in _by((row for row in rows if row["verdict"] != UNCLEAR), "reason").items()
    ]
    return notes + [
        f"For {_share(own, curves)} curves the BD figures are unclear. {reason}"
        for reason, own in _by(curves, "bd_reason").items()
        if reason != INCLUDES_ZERO
    ]


def _by(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if reason := row.get(column):
            groups.setdefault(reason, []).append(row)
    return groups


def _share(some: list[Row], rows: list[Row]) -> str:
    return f"{len(some):,} of {len(rows):,}"


def _figures(rows: list[Row]) -> str:
    """What those with one reason have, or need, in numbers."""
    from jobs.statistics.trust import CALLS_A_TRIAL, Doubt

    if needed := [row["trials_needed"] for row in rows if row["trials_needed"]]:
        return f" Try {max(needed):,} or more."
    calls = [row["trace_calls"] for row in rows if row.get("trace_calls")]
    if not calls or rows[0]["reason"] != Doubt.SHORT_TRACE:
        return ""
    held = " to ".join(dict.fromkeys(f"{count:,.1f}" for count in (min(calls), max(calls))))
    return f" It holds {held} separate calls, and {CALLS_A_TRIAL} for each trial are needed."
