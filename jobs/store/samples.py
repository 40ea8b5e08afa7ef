"""One figure of every trial, in memory: 16 bytes a trial."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Integers
from jobs.base.location import Location
from jobs.store.parts import TRIALS, Parts, rows_by_point


class Sample(NamedTuple):
    """A point's trials, in order."""

    trials: Integers
    values: Floats

    def ranked(self, share: float) -> int:
        """The trial that this share of the others fall below; of equals, the first."""
        value = np.sort(self.values)[int(share * (len(self.values) - 1))]
        return int(self.trials[np.argmax(self.values == value)])


def read_samples(
    folder: Location, column: str = "psnr_y", below: int | None = None, only: str | None = None
) -> dict[str, Sample]:
    """By point, or for `only` one."""
    pieces: dict[str, list[Sample]] = defaultdict(list)
    for table in Parts(folder / TRIALS).read(["point", "trial", column], below):
        trials, values = table["trial"].to_numpy(), table[column].to_numpy()
        for point, rows in rows_by_point(table):
            if only in (None, point):
                pieces[point].append(Sample(trials[rows], values[rows].astype(np.float64)))
    samples = {}
    while pieces:
        point, own = pieces.popitem()
        trials, values = map(np.concatenate, zip(*own, strict=True))
        order = np.argsort(trials)
        samples[point] = Sample(trials[order], values[order])
    return samples
