"""Implements the summary's `--best-over`: picks the best points, and says if each clearly wins.

A point is one combination of a sweep's settings. Among the points of a scheme that differ only in
the given keys, such as the quantiser, the best is the one with the best mean of the main metric.
"""

from collections.abc import Collection, Mapping

import pyarrow as pa

from jobs.analysis.comparison.overview import Overview, Row
from jobs.analysis.comparison.paired import BETTER, CLOSE_CHOICE, EQUAL, UNCLEAR, Pair, as_merit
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
    reasons = [_why_unclear(best, row, samples) for row in best.rows]
    words = [UNCLEAR if reason else "clear" for reason in reasons]
    table = best.summary.append_column("choice", pa.array(words, pa.string()))
    return table.append_column("choice_reason", pa.array(reasons, pa.string()))


def _why_unclear(overview: Overview, best: Row, samples: Mapping[str, Sample]) -> str | None:
    """Returns why another candidate may be better than `best`, or None if none can be."""
    for rival in overview.candidates(best)[1:]:
        sides = (
            as_merit(overview.group(row, samples), overview.main_metric) for row in (best, rival)
        )
        pair = Pair.of(*sides)
        if not pair:
            return Doubt.FEW_TRIALS.value
        verdict = pair.verdict(overview.ceiling(overview.main_metric.column, best, rival))
        if verdict.word not in (BETTER, EQUAL):
            return verdict.reason if verdict.reason in set(Doubt) else CLOSE_CHOICE
    return None
