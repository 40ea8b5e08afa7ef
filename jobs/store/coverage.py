"""Finds which trials a result folder already holds, so that a run can skip them.

Trials are numbered from 0 within each point. Sets of them are kept as ranges, so memory does not
grow with the number of trials.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from codec.base.arrays import Integers
from jobs.store.parts import Parts, rows_by_point

# Maps the id of each point that has rows to its trial numbers, as sorted ranges that do not touch.
Coverage = dict[str, list[range]]


def stored_trials(parts: Parts, predictors: Mapping[str, int] | None = None) -> Coverage:
    """Returns the trials that have rows in a table's files.

    A point that is among `predictors` has only the predictions of that predictor.
    """
    stored: Coverage = defaultdict(list)
    for table in parts.read(["point", "trial", *["predictor"] * bool(predictors)]):
        every_trial = table["trial"].to_numpy()
        for point, rows in rows_by_point(table):
            trials = every_trial[rows]
            if predictors and point in predictors:
                trials = trials[table["predictor"].to_numpy()[rows] == predictors[point]]
            if len(trials):
                stored[point] = merged(stored[point] + ranges_of(trials))
    return dict(stored)


def ranges_of(trials: Integers) -> list[range]:
    """Returns trial numbers, given in any order, as sorted ranges of consecutive numbers.

    >>> ranges_of(np.array([7, 0, 1]))
    [range(0, 2), range(7, 8)]
    """
    trials = np.unique(trials)
    runs = np.split(trials, np.flatnonzero(np.diff(trials) != 1) + 1)
    return [range(run[0], run[-1] + 1) for run in runs]


def merged(ranges: list[range]) -> list[range]:
    """Sorts the ranges, and joins those that touch or overlap."""
    joined: list[range] = []
    for span in sorted(ranges, key=lambda span: span.start):
        if joined and span.start <= joined[-1].stop:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, span.stop))
        else:
            joined.append(span)
    return joined


def missing_trials(stored: list[range], wanted: range) -> list[range]:
    """Returns the `wanted` trials that are not in `stored`, which must be sorted.

    >>> missing_trials([range(0, 3), range(5, 6), range(20, 30)], range(4, 10))
    [range(4, 5), range(6, 10)]
    """
    starts = [wanted.start] + [max(span.stop, wanted.start) for span in stored]
    stops = [min(span.start, wanted.stop) for span in stored] + [wanted.stop]
    return [gap for gap in map(range, starts, stops) if gap]


def in_both(first: Coverage, second: Coverage) -> Coverage:
    """Returns the intersection of two sets of trials."""
    both = {}
    for point in first.keys() & second.keys():
        whole = range(first[point][-1].stop)
        gaps = merged(missing_trials(first[point], whole) + missing_trials(second[point], whole))
        if shared := missing_trials(gaps, whole):
            both[point] = shared
    return both


def covered_rows(table: pa.Table, coverage: Coverage) -> pa.Table:
    """Returns the rows of `table` whose point and trial are in `coverage`."""
    trials = table["trial"].to_numpy()
    kept = np.zeros(len(table), np.bool_)
    for point, rows in rows_by_point(table):
        edges = [edge for span in coverage.get(point, ()) for edge in (span.start, span.stop)]
        # A trial lies inside a range if an odd number of edges are at or below it.
        kept[rows] = np.searchsorted(edges, trials[rows], "right") % 2
    return table if kept.all() else table.filter(kept)
