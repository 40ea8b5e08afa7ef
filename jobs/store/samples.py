"""Loads one measurement, such as luma PSNR, of every stored trial. It takes 16 bytes a trial."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats, Integers
from codec.metrics.catalogue import PSNR_OF_MEAN_MSE
from codec.metrics.quality import psnr
from jobs.base.location import Location
from jobs.statistics.control_variates import Predictions
from jobs.store.parts import PREDICTIONS, TRIALS, Parts, rows_by_point
from jobs.sweep.call_metrics import ALL_BY_COLUMN, MEDIANS, predicted_column, trial_column
from jobs.sweep.trial_metrics import PACKET_LOSS


class Sample(NamedTuple):
    """The numbers of some trials of one point, and the measured value of each."""

    trials: Integers
    values: Floats
    # The point's predictions of that value, if it has any.
    predicted: tuple[Predictions, ...] = ()
    # True if the point has no trials, and its predictions stand in their place.
    is_predicted: bool = False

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
            point: sample._replace(values=sample.values / mean)
            for point, sample in lost.items()
            if point in sent and (mean := sent[point].values.mean())
        }
    samples = measured_samples(folder, column, trial_limit, None if only is None else [only])
    if column == PSNR_OF_MEAN_MSE.column:
        return {point: each._replace(values=psnr(each.values)) for point, each in samples.items()}
    return samples


def measured_samples(
    folder: Location, column: str, trial_limit: int | None, points: Collection[str] | None
) -> dict[str, Sample]:
    """Does the same for some or all `points`, but gives the `trial_column` as it is stored."""
    samples = _read(Parts(folder / TRIALS), trial_column(column), trial_limit, points)
    predictions = _read(Parts(folder / PREDICTIONS), predicted_column(column), None, points)
    for point, predicted in predictions.items():
        if point not in samples and predicted_column(column) == trial_column(column):
            samples[point] = predicted._replace(is_predicted=True)
        elif point in samples and ALL_BY_COLUMN.get(column) not in MEDIANS:
            samples[point] = samples[point]._replace(predicted=(Predictions(*predicted[:2]),))
    return {point: sample for point, sample in samples.items() if len(sample.trials)}


def _read(
    parts: Parts, column: str, trial_limit: int | None, points: Collection[str] | None
) -> dict[str, Sample]:
    """Returns a sample for each point that has rows. It is empty if none of them has a value."""
    pieces: dict[str, list[tuple[Integers, Floats]]] = defaultdict(list)
    for table in parts.read(["point", "trial", column], trial_limit):
        trials, values = table["trial"].to_numpy(), table[column].to_numpy()
        for point, rows in rows_by_point(table):
            if points is None or point in points:
                pieces[point].append((trials[rows], values[rows].astype(np.float64)))
    samples = {}
    # Popping frees each point's pieces as soon as they have been joined.
    while pieces:
        point, point_pieces = pieces.popitem()
        trials, values = map(np.concatenate, zip(*point_pieces, strict=True))
        order = np.argsort(trials, kind="stable")
        order = order[~np.isnan(values[order])]
        samples[point] = Sample(trials[order], values[order])
    return samples
