"""Looks up the errors of a predicted call's pictures, as sums of squared errors of luma."""

import numpy as np

from channel.jit import network_step
from codec.base.arrays import Floats, Integers
from codec.base.jit import kernel
from jobs.trials.predictions.ladder.encoder import LadderEncoder
from jobs.trials.predictions.ladder.rungs import LAGS
from jobs.trials.predictions.ladder.table import LOG_ERRORS, value_at
from jobs.trials.scoring.freeze_table import NOTHING

# Concealment leaves this share of the error that holding the last picture would add.
_CONCEALED_SHARE = 0.5
# A picture keeps this share of the error that losses left in its reference.
_KEPT_SHARE = 0.98


def errors_of(encoder: LadderEncoder, shown: Integers) -> Floats:
    """Returns the error at each time, with this undamaged picture or `NOTHING` on the screen."""
    errors = np.empty(len(shown))
    _look_up(encoder, shown, errors)
    return np.round(errors)


def damage_of(encoder: LadderEncoder, lost_shares: Floats) -> Floats:
    """Returns roughly what concealment adds to each picture's error, given the share it lost."""
    damage = np.zeros(len(lost_shares))
    _spread(encoder, lost_shares, damage)
    return damage


@kernel
def own_error(encoder: LadderEncoder, number: int) -> float:
    """Returns the error of a coded picture against its own source."""
    return _held_error(encoder, number, number)


@kernel
def _look_up(encoder: LadderEncoder, shown: Integers, errors: Floats) -> None:
    for time in range(len(shown)):
        if shown[time] == NOTHING:
            errors[time] = encoder.table.grey_errors[time]
        else:
            errors[time] = _held_error(encoder, shown[time], time)


@kernel
def _spread(encoder: LadderEncoder, lost_shares: Floats, damage: Floats) -> None:
    last_coded = 0
    for number in range(len(damage)):
        picture, lost = encoder.pictures[number], lost_shares[number]
        if not picture.segments:
            continue
        # What a key picture loses is concealed from the picture before, damage and all.
        if picture.is_key:
            damage[number] = lost * damage[last_coded]
        else:
            damage[number] = _KEPT_SHARE * damage[picture.reference]
        if lost:
            change = _held_error(encoder, last_coded, number) - _held_error(
                encoder, last_coded, last_coded
            )
            damage[number] += lost * _CONCEALED_SHARE * max(change, 0.0)
        last_coded = number


@network_step
def _held_error(encoder: LadderEncoder, number: int, time: int) -> float:
    """Returns the error of a coded picture against the source's picture at its time or later."""
    rungs, level = encoder.table.values[encoder.steps[number], number], encoder.levels[number]
    lag, index = time - number, 0
    while index < len(LAGS) - 1 and LAGS[index] < lag:
        index += 1
    error: float = 2 ** value_at(rungs, level, LOG_ERRORS + index) - 1
    # A lag that would pass the clip's end was measured against its last picture.
    longer = min(LAGS[index], len(encoder.levels) - 1 - number)
    if lag < longer:
        before = 2 ** value_at(rungs, level, LOG_ERRORS + index - 1) - 1
        error += (before - error) * (longer - lag) / (longer - LAGS[index - 1])
    return max(error, 0.0)
