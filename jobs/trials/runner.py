"""Runs a point's trials through its pipeline, and makes their rows."""

import numpy as np

from codec.base.arrays import Flags, Records
from codec.video.clip import Clip
from jobs.trials.encoding import Encoding
from jobs.trials.pipeline import Pipeline
from jobs.trials.point import Point
from jobs.trials.rows import Columns, Rows
from jobs.trials.scoring.figures import picture_figures, trial_figures
from jobs.trials.scoring.known_scores import KnownScores


class TrialRunner:
    """Runs the trials of one point, and returns their result rows.

    A trial with no loss or damage is not decoded: it gets the figures of the loss-free decode.
    """

    def __init__(
        self, point: Point, encoding: Encoding, clip: Clip, known: KnownScores | None = None
    ) -> None:
        self._pipeline = Pipeline(point, encoding, clip, known)
        self._size = clip.size
        self._scored = clip.scored(point.settings.source.unscored)
        self._records_pictures = point.measures.pictures
        # Without an encoding there is no such decode, and every trial is scored.
        clean = self._pipeline.scorer.clean if encoding.streams else None
        self._clean_trial = trial_figures(clean, clip.size, self._scored) if clean else {}
        self._clean_pictures = (
            picture_figures(clean, clip.size) if clean and self._records_pictures else {}
        )

    @property
    def filling_seconds(self) -> float:
        """The time so far that went into work which later trials will only look up."""
        return self._pipeline.filling_seconds

    def rows(self, trials: range) -> Rows:
        """Runs these trials, as many at a time as the pipeline takes."""
        trial_rows = []
        picture_rows = []
        clean = self._clean_trial
        constant = {"psnr_y_clean": float(clean["psnr_y"][0])} if clean else {}
        group_size = self._pipeline.trials_at_once
        for first in range(0, len(trials), group_size):
            group = self._pipeline.run(trials[first : first + group_size])
            scores = group.scores
            harmed = trial_figures(scores, self._size, self._scored) if scores else {}
            columns = _merge_with_clean(clean, harmed, group.may_differ)
            for name, value in group.columns.items():
                if np.ndim(value):
                    columns[name] = value
                else:
                    constant[name] = value
            trial_rows.append(as_records(columns))
            if self._records_pictures:
                harmed = picture_figures(scores, self._size) if scores else {}
                columns = _merge_with_clean(self._clean_pictures, harmed, group.may_differ)
                picture_rows.append(as_records(columns | group.picture_columns))
        pictures = np.concatenate(picture_rows) if picture_rows else None
        return Rows(trials, np.concatenate(trial_rows), constant, pictures)


def _merge_with_clean(clean: Columns, harmed: Columns, is_harmed: Flags) -> Columns:
    """Returns a row for each trial: the next of the `harmed` figures, or else the `clean` ones."""
    if is_harmed.all():
        return harmed
    columns = {name: values.repeat(len(is_harmed), axis=0) for name, values in clean.items()}
    for name, values in harmed.items():
        columns[name][is_harmed] = values
    return columns


def as_records(columns: Columns) -> Records:
    fields = [(name, values.dtype) for name, values in columns.items()]
    records = np.empty(columns["psnr_y"].shape, fields)
    for name, values in columns.items():
        records[name] = values
    return records
