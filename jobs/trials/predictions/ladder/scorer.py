"""Scores predicted calls from the errors that the ladder has measured."""

from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.metrics.quality import psnr
from codec.metrics.scores import Scores
from codec.model.decoding import ReceivedStream
from jobs.trials.predictions.ladder.encoder import LadderEncoder
from jobs.trials.predictions.ladder.errors import damage_of, errors_of
from jobs.trials.scoring.calls import CallScorer, Measured, Outcome
from jobs.trials.scoring.freeze_table import NOTHING


class LadderScorer(CallScorer):
    """Scores the predicted calls of one point. It knows only errors of luma."""

    def _held(self, calls: Sequence[Outcome], on_screen: Integers) -> Measured:
        measured = self._blank(calls)
        scores, macroblocks = measured.scores, self._clip.size.macroblocks.area
        for index, encoder in enumerate(map(_encoder_of, calls)):
            is_coded = encoder.pictures["segments"] > 0
            shown = on_screen[index]
            shown = np.where(shown == NOTHING, NOTHING, _newest(is_coded)[shown])
            is_frozen = shown != np.arange(len(shown))
            scores.errors[index, :, 0] = errors_of(encoder, shown)
            scores.frozen[index] = is_frozen
            scores.concealed[index, :, 2] = (is_frozen & is_coded) * macroblocks
        return measured

    def _decoded(self, calls: Sequence[Outcome], received: Sequence[ReceivedStream]) -> Measured:
        measured = self._blank(calls)
        scores, macroblocks = measured.scores, self._clip.size.macroblocks.area
        for index, encoder in enumerate(map(_encoder_of, calls)):
            segments = encoder.pictures["segments"]
            numbers = np.arange(len(segments))
            lost = np.bincount(numbers.repeat(segments), ~received[index].arrived[0], len(numbers))
            lost_shares = lost / np.maximum(segments, 1)
            shown = _newest(lost < segments)
            damage = np.where(shown == NOTHING, 0, damage_of(encoder, lost_shares)[shown])
            scores.errors[index, :, 0] = errors_of(encoder, shown) + damage
            scores.frozen[index] = shown != numbers
            scores.concealed[index, :, 2] = np.round(lost_shares * macroblocks)
        return measured

    def _blank(self, calls: Sequence[Outcome]) -> Measured:
        """Returns scores that are still to be filled in, and each call's `psnr_y_clean`."""
        clip = self._clip
        scored = clip.scored(self._point.settings.source.unscored)
        clean_db = np.empty(len(calls))
        for index, encoder in enumerate(map(_encoder_of, calls)):
            errors = errors_of(encoder, _newest(encoder.pictures["segments"] > 0))
            clean_db[index] = psnr(errors[scored] / clip.size.area).mean()
        return Measured(
            Scores.blank(len(calls), len(clip.pictures), ()), {"psnr_y_clean": clean_db}
        )


def _encoder_of(call: Outcome) -> LadderEncoder:
    assert isinstance(call.adapted, LadderEncoder)
    return call.adapted


def _newest(is_there: Flags) -> Integers:
    """Returns, for each picture, the newest up to it that is there, or `NOTHING`."""
    return np.maximum.accumulate(np.where(is_there, np.arange(len(is_there)), NOTHING))
