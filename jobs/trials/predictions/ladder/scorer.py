"""Scores predicted calls from the errors that the ladder has measured."""

from collections.abc import Sequence

import numpy as np

from channel.jit import network_kernel, network_step
from codec.base.arrays import Flags, Floats, Integers, Records
from codec.metrics.quality import psnr
from codec.metrics.scores import Scores
from codec.model.decoding import ReceivedStream
from jobs.trials.predictions.ladder.encoder import LadderEncoder
from jobs.trials.predictions.ladder.rungs import LAGS
from jobs.trials.predictions.ladder.table import LOG_ERRORS, Table, value_at
from jobs.trials.scoring.calls import CallScorer, Measured, Outcome
from jobs.trials.scoring.freeze_table import NOTHING

# Concealment leaves this share of the error of holding a picture, and each picture keeps the other
# of the error in its reference.
_CONCEALED_SHARE = 0.5
_KEPT_SHARE = 0.98


class LadderScorer(CallScorer):
    """Scores the predicted calls of one point. It knows only errors of luma."""

    def _held(self, calls: Sequence[Outcome], on_screen: Integers) -> Measured:
        scores, clean = self._blank(calls)
        times = np.arange(on_screen.shape[1])
        for index, (encoder, shown) in enumerate(
            zip(map(_encoder_of, calls), on_screen, strict=True)
        ):
            is_coded = encoder.pictures["segments"] > 0
            newest = _newest(is_coded)
            shown = np.where(shown == NOTHING, NOTHING, newest[shown])
            scores.errors[index, :, 0] = _errors(encoder, shown)
            clean[index] = _errors(encoder, newest)
            scores.frozen[index] = shown != times
            scores.concealed[index, :, 2] = (shown != times) * is_coded * self._macroblocks
        return self._measured(scores, clean)

    def _decoded(self, calls: Sequence[Outcome], received: Sequence[ReceivedStream]) -> Measured:
        scores, clean = self._blank(calls)
        for index, (encoder, each) in enumerate(
            zip(map(_encoder_of, calls), received, strict=True)
        ):
            segments = encoder.pictures["segments"]
            numbers = np.arange(len(segments))
            arrived = np.bincount(numbers.repeat(segments), each.arrived[0], len(segments))
            lost = 1 - np.divide(arrived, segments, out=np.ones(len(segments)), where=segments > 0)
            shown = _newest(arrived > 0)
            spread = np.zeros(len(segments))
            _spread(encoder.table, encoder.steps, encoder.levels, encoder.pictures, lost, spread)
            scores.errors[index, :, 0] = _errors(encoder, shown) + spread[shown] * (
                shown != NOTHING
            )
            clean[index] = _errors(encoder, _newest(segments > 0))
            scores.frozen[index] = shown != numbers
            scores.concealed[index, :, 2] = np.round(lost * self._macroblocks)
        return self._measured(scores, clean)

    @property
    def _macroblocks(self) -> int:
        return self._clip.size.macroblocks.area

    def _blank(self, calls: Sequence[Outcome]) -> tuple[Scores, Floats]:
        shape = len(calls), len(self._clip.pictures)
        return Scores.blank(*shape, ()), np.empty(shape)

    def _measured(self, scores: Scores, clean: Floats) -> Measured:
        scored = self._clip.scored(self._point.settings.source.unscored)
        clean_db = psnr(np.ascontiguousarray(clean[:, scored]) / self._clip.size.area)
        return Measured(scores, {"psnr_y_clean": clean_db.mean(axis=1)})


def _encoder_of(call: Outcome) -> LadderEncoder:
    assert isinstance(call.adapted, LadderEncoder)
    return call.adapted


def _newest(is_there: Flags) -> Integers:
    """Returns, for each picture, the newest up to it that is there, or `NOTHING`."""
    return np.maximum.accumulate(np.where(is_there, np.arange(len(is_there)), NOTHING))


def _errors(encoder: LadderEncoder, shown: Integers) -> Floats:
    """Returns the sum of squared errors at each time, with this picture on the screen."""
    errors = np.empty(len(shown))
    _look_up(encoder.table, encoder.steps, encoder.levels, shown, errors)
    return np.round(errors)


@network_kernel
def _look_up(
    table: Table, steps: Integers, levels: Floats, shown: Integers, errors: Floats
) -> None:
    for time in range(len(shown)):
        number = shown[time]
        if number == NOTHING:
            errors[time] = table.grey_errors[time]
        else:
            errors[time] = _held_error(table, steps[number], levels[number], number, time)


@network_step
def _held_error(table: Table, step: int, level: float, number: int, time: int) -> float:
    """Returns the error of a coded picture against the source's picture at its time or later."""
    rungs, lag = table.values[step, number], time - number
    index = 0
    while index < len(LAGS) - 1 and LAGS[index] < lag:
        index += 1
    error: float = 2 ** value_at(rungs, level, LOG_ERRORS + index) - 1
    # A lag that would pass the clip's end was measured against its last picture.
    longer = min(LAGS[index], table.values.shape[1] - 1 - number)
    if lag < longer:
        before = 2 ** value_at(rungs, level, LOG_ERRORS + index - 1) - 1
        error += (before - error) * (longer - lag) / (longer - LAGS[index - 1])
    return max(error, 0.0)


@network_kernel
def _spread(
    table: Table, steps: Integers, levels: Floats, pictures: Records, lost: Floats, spread: Floats
) -> None:
    """Fills in the error that losses add to each coded picture, given the share that each lost."""
    for number in range(len(pictures)):
        picture = pictures[number]
        reference = picture.reference
        if reference >= 0:
            spread[number] = _KEPT_SHARE * spread[reference]
        if lost[number]:
            before = max(number - 1, 0)
            while before and not pictures[before].segments:
                before -= 1
            step, level = steps[before], levels[before]
            change = _held_error(table, step, level, before, number) - _held_error(
                table, step, level, before, before
            )
            inherited = spread[before] if picture.is_key else 0.0
            spread[number] += lost[number] * (_CONCEALED_SHARE * max(change, 0.0) + inherited)
