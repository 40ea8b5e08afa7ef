"""Runs a point's trials, and makes their rows."""

from collections.abc import Callable

import numpy as np

from codec.base.arrays import Records
from codec.metrics.scores import Scores
from codec.resilience.descriptions.base import MultipleDescriptions
from codec.resilience.feedback.base import ReportingFeedback
from codec.video.clip import Clip
from codec.video.size import Size
from jobs.trials.base import Outcomes, Trials
from jobs.trials.closed_loop import ClosedLoop
from jobs.trials.described import DescribedLibraryTrials, DescribedTrials
from jobs.trials.encoding import Encoding
from jobs.trials.figures import picture_figures, trial_figures
from jobs.trials.point import Point
from jobs.trials.rows import Columns, Rows
from jobs.trials.single import SingleLibraryTrials, SingleTrials

Figures = Callable[[Scores, Size], Columns]


def trials_for(point: Point, encoding: Encoding, clip: Clip) -> Trials:
    settings, by_library = point.settings, point.settings.encoder.is_library
    point.recipe.check_libraries()
    if isinstance(settings.feedback, ReportingFeedback):
        return ClosedLoop(point, encoding, clip)
    if isinstance(settings.descriptions, MultipleDescriptions):
        return (DescribedLibraryTrials if by_library else DescribedTrials)(point, encoding, clip)
    return (SingleLibraryTrials if by_library else SingleTrials)(point, encoding, clip)


class TrialRunner:
    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        self._trials, self._size = trials_for(point, encoding, clip), clip.size
        clean = self._trials.clean()
        # For each table that is kept: how its figures are made, and those of the clean decode.
        self._clean: dict[Figures, Columns] = {trial_figures: trial_figures(clean, clip.size)}
        if point.measures.pictures:
            self._clean[picture_figures] = picture_figures(clean, clip.size)

    def rows(self, trials: range) -> Rows:
        step, measured, pictures = max(self._trials.at_once, 1), [], []
        for first in range(0, len(trials), step):
            group = trials[first : first + step]
            outcomes = self._trials.run(group)
            varying = {name: each for name, each in outcomes.traffic.items() if np.ndim(each)}
            measured.append(_packed(self._figures(trial_figures, outcomes, len(group)) | varying))
            if picture_figures in self._clean:
                pictures.append(_packed(self._figures(picture_figures, outcomes, len(group))))
        constant = {name: each for name, each in outcomes.traffic.items() if name not in varying}
        constant["psnr_y_clean"] = float(self._clean[trial_figures]["psnr_y"][0])
        recorded = np.concatenate(pictures) if pictures else None
        return Rows(trials, np.concatenate(measured), constant, recorded)

    def _figures(self, figures_of: Figures, outcomes: Outcomes, count: int) -> Columns:
        """A trial that comes to no harm is the clean decode."""
        clean = self._clean[figures_of]
        figures = {name: values.repeat(count, axis=0) for name, values in clean.items()}
        if outcomes.scores:
            for name, values in figures_of(outcomes.scores, self._size).items():
                figures[name][outcomes.harmed] = values
        return figures


def _packed(columns: Columns) -> Records:
    records = np.empty(columns["psnr_y"].shape, [(name, v.dtype) for name, v in columns.items()])
    for name, values in columns.items():
        records[name] = values
    return records
