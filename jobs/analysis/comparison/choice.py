"""Implements the summary's `--best-over`: picks the best points, and says if each clearly wins.

Among the points of a scheme that differ only in the given keys, such as the quantiser, the best is
the one with the best mean of the main metric.
"""

from collections.abc import Collection, Mapping

import pyarrow as pa

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.overview import Overview, Row
from jobs.analysis.comparison.paired import (
    BETTER,
    CLOSE_CHOICE,
    EQUAL,
    UNCLEAR,
    UNEQUAL_RATES,
    Pair,
    Verdict,
    as_merit,
)
from jobs.statistics.trust import Doubt
from jobs.store.samples import Sample, read_samples


def summary_of_bests(
    overview: Overview, names: Collection[str], samples: Mapping[str, Sample] | None = None
) -> pa.Table:
    """Returns the summary's rows of the best points over the keys in `names`.

    The added column `choice` is "clear" or "unclear", and `choice_reason` says why it is unclear.
    With no `names`, the summary is returned as it is. Passing `samples` saves reading the trials
    again.
    """
    if not names:
        return overview.summary
    metric = overview.main_metric.column
    best = overview.best_over(names, metric)
    samples = samples or read_samples(overview.folder, metric)
    choices = [_choice(best, row, samples) for row in best.rows]
    table = best.summary
    for name, values in {
        "choice": ["clear" if each.is_firm else UNCLEAR for each in choices],
        "choice_reason": [each.reason for each in choices],
        "choice_holds_for": [each.holds_for for each in choices],
    }.items():
        table = table.append_column(name, pa.array(values, pa.string()))
    return table


def verdict_on_lead(
    overview: Overview, best: Row, rival: Row, metric: Metric, samples: Mapping[str, Sample]
) -> Verdict:
    """Returns whether `best` is better than `rival` by a metric, whose values `samples` has."""
    sides = [as_merit(overview.group(row, samples, metric.column), metric) for row in (best, rival)]
    # A scheme that does not sweep the keys of a mean has one point, which goes with any.
    values = max(sides, key=len)
    sides = [dict.fromkeys(values, side[()]) if () in side else side for side in sides]
    if not (pair := Pair.of(*sides)):
        return Verdict(UNCLEAR, Doubt.FEW_TRIALS.value)
    verdict = pair.verdict(overview.ceiling(metric.column, best, rival))
    return verdict.at_rates(overview.rate_excess(best, rival), 0)


def _choice(overview: Overview, best: Row, samples: Mapping[str, Sample]) -> Verdict:
    """Returns the verdict on `best` against all other candidates: better, or else unclear."""
    holds_for = None
    for rival in overview.candidates(best)[1:]:
        verdict = verdict_on_lead(overview, best, rival, overview.main_metric, samples)
        if verdict.word not in (BETTER, EQUAL):
            has_cause = verdict.reason in {*Doubt, UNEQUAL_RATES}
            return Verdict(UNCLEAR, verdict.reason if has_cause else CLOSE_CHOICE)
        holds_for = holds_for or verdict.holds_for
    return Verdict(BETTER, holds_for=holds_for)
