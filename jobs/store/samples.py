"""Loads one measurement, such as luma PSNR, of every stored trial. It takes 16 bytes a trial."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Integers
from codec.metrics.catalogue import PSNR_OF_MEAN_MSE
from codec.metrics.quality import psnr
from jobs.base.location import Location
from jobs.store.parts import TRIALS, Parts, rows_by_point
from jobs.sweep.call_metrics import trial_column
from jobs.sweep.trial_metrics import PACKET_LOSS


class Sample(NamedTuple):
    """The numbers of some trials of one point, and the measured value of each."""

    trials: Integers
    values: Floats

    def ranked(self, share: float) -> int:
        """Returns the number of the trial at the quantile `share`: 0 is lowest, 0.5 the median.

        If several trials have that value, the first is returned.
        """
        value = np.sort(self.values)[int(share * (len(self.values) - 1))]
        return int(self.trials[np.argmax(self.values == value)])


def read_samples(
    folder: Location,
    column: str = "psnr_y",
    trial_limit: int | None = None,
    only: str | None = None,
) -> dict[str, Sample]:
    """Returns the values of `column` for each point, by point id and sorted by trial number.

    `trial_limit` keeps only the trials with lower numbers, and `only` keeps only the point with
    that id. Trials that have no value are left out, and so is a point that has none at all.
    """
    if column == PACKET_LOSS.column:
        # The mean of these is the share of all the point's packets, as the summary has it.
        lost, sent = (
            read_samples(folder, name, trial_limit, only)
            for name in ("packets_lost", "packets_sent")
        )
        return {
            point: Sample(sample.trials, sample.values / mean)
            for point, sample in lost.items()
            if point in sent and (mean := sent[point].values.mean())
        }
    pieces: dict[str, list[Sample]] = defaultdict(list)
    from_mse = column == PSNR_OF_MEAN_MSE.column
    column = trial_column(column)
    for table in Parts(folder / TRIALS).read(["point", "trial", column], trial_limit):
        trials = table["trial"].to_numpy()
        values = psnr(table[column].to_numpy()) if from_mse else table[column].to_numpy()
        for point, rows in rows_by_point(table):
            if only in (None, point):
                pieces[point].append(Sample(trials[rows], values[rows].astype(np.float64)))
    samples = {}
    # Popping frees each point's pieces as soon as they have been joined.
    while pieces:
        point, point_pieces = pieces.popitem()
        trials, values = map(np.concatenate, zip(*point_pieces, strict=True))
        order = np.argsort(trials)
        order = order[~np.isnan(values[order])]
        if len(order):
            samples[point] = Sample(trials[order], values[order])
    return samples
