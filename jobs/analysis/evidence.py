"""Holds the results by which a run decides what to run next.

They are kept by trial number, and asked for by ranges of numbers. So the order in which they came,
and whether this run or an earlier one made them, cannot change a decision.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from codec.base.arrays import Floats, Integers
from codec.metrics.catalogue import PSNR_OF_MEAN_MSE
from codec.metrics.quality import psnr
from codec.resilience.feedback.base import NoFeedback
from jobs.analysis.comparison.estimate import Series, linearised_psnr
from jobs.statistics.control_variates import Predictions
from jobs.sweep.call_metrics import MEDIANS, metric_in, predicted_column, trial_column
from jobs.sweep.trial_metrics import is_fixed
from jobs.trials.point import Point, predicted_id

_NONE = np.empty(0)


class Evidence:
    """Keeps some of the summary's `columns` for each trial and prediction, in 8 bytes each."""

    def __init__(self, points: Iterable[Point], columns: Collection[str]) -> None:
        self._points = {point.id: point for point in points}
        # The columns of the trials and the predictions that `take_in` must be given.
        self.columns = sorted(
            {of(name) for name in columns for of in (trial_column, predicted_column)}
        )
        # Indexed [point id][column][trial], with NaN where there is no value.
        self._values: dict[str, dict[str, Floats]] = defaultdict(dict)
        # The predictions that correct each point's trials. Others may be stored, but do not count.
        self.predictions_in_use: dict[str, Sequence[range]] = defaultdict(tuple)
        # The points that have predictions in place of trials.
        self.predicted_alone: set[str] = set()

    def take_in(self, point: str, trials: Integers, columns: Mapping[str, Any]) -> None:
        """Records trials, or under a `predicted_id` predictions. A column may be one value."""
        for name in (name for name in self.columns if name in columns):
            values = self._values[point].get(name, _NONE)
            if (missing := int(trials.max()) + 1 - len(values)) > 0:
                values = np.append(values, np.full(max(missing, len(values) // 2), np.nan))
            values[trials] = columns[name]
            self._values[point][name] = values

    def forget(self, point: str) -> None:
        for name in (point, predicted_id(point)):
            self._values.pop(name, None)

    def series(self, point: str, column: str, trials: range) -> Series | None:
        """Returns those of these trials that have a value of a summary's column, or None."""
        series = self.measured(point, column, trials)
        if series and column == PSNR_OF_MEAN_MSE.column:
            return linearised_psnr({(): series._replace(values=psnr(series.values))})[()]
        return series

    def measured(self, point: str, column: str, trials: range) -> Series | None:
        """Does the same, but gives the values of the `trial_column` as they are."""
        source = predicted_id(point) if point in self.predicted_alone else point
        numbers, values = self._known(source, trial_column(column), [trials])
        if not len(numbers):
            return None
        metric, settings = metric_in(column), self._points[point].settings
        has_feedback = not isinstance(settings.feedback, NoFeedback)
        is_certain = settings.is_certain or is_fixed(
            metric, has_feedback, bool(settings.controller)
        )
        predicted = self.predictions(point, column, self.predictions_in_use[point])
        return Series(
            numbers,
            values,
            is_certain,
            is_median=metric in MEDIANS,
            predicted=(predicted,) if len(predicted.trials) and metric not in MEDIANS else (),
        )

    def predictions(self, point: str, column: str, spans: Iterable[range]) -> Predictions:
        return Predictions(*self._known(predicted_id(point), predicted_column(column), spans))

    def _known(self, point: str, column: str, spans: Iterable[range]) -> tuple[Integers, Floats]:
        values = self._values[point].get(column, _NONE)
        is_known = np.zeros(len(values), np.bool_)
        for span in spans:
            is_known[span.start : span.stop] = ~np.isnan(values[span.start : span.stop])
        return np.flatnonzero(is_known), values[is_known]
