"""Which trials a folder already holds, as ranges: their count does not grow with the trials."""

from collections import defaultdict

import numpy as np

from jobs.location import Location
from jobs.store.parts import read_parts, rows_by_point


def stored_trials(folder: Location) -> dict[str, list[range]]:
    """For each point with rows, its trials: sorted ranges that do not touch."""
    stored: dict[str, list[range]] = defaultdict(list)
    for table in read_parts(folder, ["point", "trial"]):
        every_trial = table["trial"].to_numpy()
        for point, rows in rows_by_point(table):
            trials = np.sort(every_trial[rows])
            runs = np.split(trials, np.flatnonzero(np.diff(trials) != 1) + 1)
            found = [range(run[0], run[-1] + 1) for run in runs]
            stored[point] = _merged(stored[point] + found)
    return dict(stored)


def _merged(ranges: list[range]) -> list[range]:
    merged: list[range] = []
    for span in sorted(ranges, key=lambda span: span.start):
        if merged and span.start <= merged[-1].stop:
            merged[-1] = range(merged[-1].start, max(merged[-1].stop, span.stop))
        else:
            merged.append(span)
    return merged


def missing_trials(stored: list[range], wanted: int) -> list[range]:
    """The gaps that `stored` leaves among the first `wanted` trials.

    >>> missing_trials([range(0, 3), range(5, 6), range(20, 30)], 10)
    [range(3, 5), range(6, 10)]
    """
    starts = [0] + [span.stop for span in stored]
    stops = [span.start for span in stored] + [wanted]
    gaps = (range(start, min(stop, wanted)) for start, stop in zip(starts, stops, strict=True))
    return [gap for gap in gaps if gap]
