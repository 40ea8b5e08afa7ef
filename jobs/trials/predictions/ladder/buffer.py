"""Models the buffer by which an encoder's rate control makes up for its past pictures."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats


class BufferRules(NamedTuple):
    """The target fills the buffer, and pictures empty it. Amounts are seconds of the target."""

    period: float
    first: float
    least: float
    most: float
    aim: float
    drop_below: float
    gain: float
    gain_above: float
    follow: float
    settle: float
    key_levels: float
    gap: float
    boost: float


def buffer_rules(encoder_drops: bool, period: float) -> BufferRules:
    if encoder_drops:
        return BufferRules(period, 0.5, -1.0, 1.0, 0.6, 0.12, 1.0, 0.3, 0.7, 0.15, 2.0, 0.3, 0.0)
    return BufferRules(period, 0.2, 0.0, 0.25, 0.25, -1.0, 1.0, 0.0, 0.3, 0.15, 2.0, 0.3, 0.0)


def fullness_over_time(rules: BufferRules, spent: Floats) -> Floats:
    """Returns the fullness before each picture of an encoding that spent so much on each."""
    fullness = [rules.first]
    for each in spent[:-1].tolist():
        fullness.append(min(max(fullness[-1] + rules.period - each, rules.least), rules.most))
    return np.array(fullness)
