"""Writes the notes under a table that say which confidence intervals cannot be trusted, and why."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from codec.metrics.catalogue import Metric
from jobs.analysis.written import labels_in, places
from jobs.sweep.call_metrics import metric_in
from simctl.tables import Row, curves_in, rows_by_metric
from simctl.tables.columns import label_names, metric_words
from simctl.tables.summary import is_doubted

if TYPE_CHECKING:
    import pyarrow as pa

TRACE_REPEATS = (
    "A trace that is shorter than one call repeats within it. That is more regular than a network, "
    "and can make weak FEC look sufficient."
)
_SPREAD_OF_FILES = "Only more traces or clips can narrow the part that comes from their spread."
_TRACE_KEYS = ("channel.path", "network.capacity.path")


def calls_text(calls: float) -> str:
    """Returns a number of separate calls, with digits enough for a small part of one.

    >>> calls_text(1234.56), calls_text(0.0344)
    ('1,234.6', '0.034')
    """
    return f"{calls:,.1f}" if calls >= 1 else f"{calls:.2g}"


def in_a_note(reason: str) -> str:
    """Returns a reason as a note gives it. The column `reason` keeps its released words."""
    from jobs.statistics.trust import Doubt

    reworded: dict[str, str] = {
        # A call can be harmed by its queue, with no loss on the channel.
        Doubt.FEW_TRIALS: "The trials are few, or few of them came to harm. Run more trials.",
        # Its advice depends on what the sweep does already.
        Doubt.SHORT_TRACE: Doubt.SHORT_TRACE.partition(" Bring")[0],
    }
    return reworded.get(reason, reason)


def advice_on_traces(columns: Collection[str]) -> str:
    """Returns what to do about short traces, given the columns of the keys that are swept."""
    if swept := [key for key in _TRACE_KEYS if key.replace(".", "_") in columns]:
        return f"For a figure over all the traces, use --mean-over {swept[0]}."
    keys = " or ".join(_TRACE_KEYS)
    return f"Bring a longer trace, or sweep several and use --mean-over {keys}."


def doubts_about_summary(summary: "pa.Table") -> list[str]:
    """Returns a note for each reason to distrust some means, or some choices of a best value."""
    rows = summary.to_pylist()
    notes = _Notes(summary)
    notes.add("the interval may be too narrow", filter(is_doubted, rows))
    notes.add("it is unclear which value is the best", rows, "choice_reason")
    return notes.texts()


def doubts_about_comparison(comparison: "pa.Table", metrics: Sequence[Metric] = ()) -> list[str]:
    """Returns a note for each reason to distrust some differences or Bjøntegaard (BD) figures.

    The notes are on these `metrics`, or else on the comparison's main one.
    """
    from jobs.analysis.comparison.paired import THESE_FILES, UNCLEAR

    by_metric = rows_by_metric(comparison)
    metrics = [metric_in(each.column) for each in metrics] or list(by_metric)[:1]
    # Among several metrics, a note says which it is about.
    rows = [
        row | {"about": metric_words(metric) if len(metrics) > 1 else None}
        for metric in metrics
        for row in by_metric[metric]
    ]
    firm = [row for row in rows if row["verdict"] != UNCLEAR]
    notes = _Notes(comparison)
    notes.add("the verdict{} is unclear", (row for row in rows if _needs_a_note(row)))
    notes.add(
        "the verdict{} is firm, but its interval may be too narrow",
        (row for row in firm if not row["verdict_holds_for"]),
    )
    notes.add(
        "the verdict{} is only for these files",
        (row for row in firm if row["verdict_holds_for"] == THESE_FILES),
    )
    notes.add_curves(curves_in(comparison))
    return notes.texts()


def _needs_a_note(row: Row) -> bool:
    """Returns whether a verdict is unclear, unless it is on a side metric that never differed."""
    from jobs.analysis.comparison.paired import UNCLEAR

    is_idle = row["about"] and row["difference_low"] == row["difference_high"] == 0
    return row["verdict"] == UNCLEAR and not is_idle


class _Notes:
    """Gathers what is in doubt in a table by the reason, so that each reason is given once."""

    def __init__(self, table: "pa.Table") -> None:
        self._is_averaged = "averaged" in table.column_names
        self._claims: dict[str, list[str]] = defaultdict(list)
        self._rows: dict[str, list[Row]] = defaultdict(list)
        self._labels = labels_in(table)
        self._keys = [key for key in label_names(table) if len(set(table[key].to_pylist())) > 1]

    def add(self, claim: str, rows: Iterable[Row], column: str = "reason") -> None:
        """Makes the claim of the rows that have a reason in this column. Metrics fill its {}."""
        from jobs.analysis.comparison.overview import grouped

        for reason, group in _by_reason(rows, column).items():
            for (about,), some in grouped(({"about": None} | r for r in group), ["about"]).items():
                place = places([row["point"] for row in some], self._labels)
                self._claims[reason].append(f"{place} {claim.format(f' on {about}' * bool(about))}")
            self._rows[reason] += group

    def add_curves(self, curves: Sequence[Row]) -> None:
        for reason, group in _by_reason(curves, "bd_reason").items():
            place = f"for {len(group):,} of {len(curves):,} curves"
            self._claims[reason].append(f"{place} the BD figures are unclear")

    def texts(self) -> list[str]:
        """Returns the notes. An interval that includes 0 speaks for itself, unless of a mean."""
        from jobs.analysis.comparison.paired import INCLUDES_ZERO

        notes = []
        for reason, claims in self._claims.items():
            if reason != INCLUDES_ZERO or self._is_averaged:
                sentences = [f"{claim[0].upper()}{claim[1:]}." for claim in claims]
                notes.append(" ".join([*sentences, in_a_note(reason), *self._advice(reason)]))
        return notes

    def _advice(self, reason: str) -> Iterable[str]:
        """Yields sentences on the trials or the traces that would remove a doubt."""
        from jobs.analysis.comparison.paired import INCLUDES_ZERO
        from jobs.statistics.trust import CALLS_PER_TRIAL, MIN_VALUES, Doubt

        rows = self._rows[reason]
        if reason == INCLUDES_ZERO:
            yield _SPREAD_OF_FILES
        elif reason == Doubt.FEW_TRIALS:
            # The need is itself an estimate, which tends to grow with the trials.
            if needed := max(row["trials_needed"] or 0 for row in rows):
                yield f"Try {_rounded_up(3 * needed // 2):,}."
            has_few = any((row.get("averaged") or MIN_VALUES) < MIN_VALUES for row in rows)
            if has_few and Doubt.FEW_VALUES not in self._claims:
                yield f"That will not do alone. {Doubt.FEW_VALUES}"
        elif reason == Doubt.SHORT_TRACE:
            if calls := [row["trace_calls"] for row in rows if row.get("trace_calls")]:
                held = " to ".join(dict.fromkeys(map(calls_text, (min(calls), max(calls)))))
                yield f"It holds {held} separate calls, and needs {CALLS_PER_TRIAL} for each trial."
                yield from [TRACE_REPEATS] * (min(calls) < 1)
            if self._is_averaged and not any(key.endswith("_path") for key in self._keys):
                yield "Bring more traces, and take the mean over them too."
            else:
                yield advice_on_traces(self._keys)


def _by_reason(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    """Groups the rows by the reason in this column, and leaves out those that have none."""
    from jobs.analysis.comparison.overview import grouped

    doubted = (row for row in rows if row.get(column))
    return {reason: group for (reason,), group in grouped(doubted, [column]).items()}


def _rounded_up(count: int) -> int:
    """Returns a count rounded up to two digits, for it is only an estimate."""
    step: int = 10 ** max(len(str(count)) - 2, 0)
    return math.ceil(count / step) * step
