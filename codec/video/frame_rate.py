"""A clip's frame rate: the header's if the time stamps bear it out, and otherwise theirs."""

import logging
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats

logger = logging.getLogger(__name__)

_WHOLE_RATES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 24, 25, 30, 48, 50, 60, 90, 100, 120)
_USUAL_RATES = [
    *map(Fraction, (*_WHOLE_RATES, 7.5, 12.5)),
    *(Fraction(1000 * rate, 1001) for rate in (24, 30, 60, 120)),
]
_TOLERANCE = 0.005
# An MP4's mean rate counts decoding times, so it differs a little where pictures are reordered.
_TOLERANCE_OF_MEAN = 0.1
# A copy that is cut among B pictures lacks some of its last ones.
_RAGGED_END = 3
# In a transport stream, a longer step is a new time base.
_LONGEST_PAUSE_SECONDS = 10


class Stamps(NamedTuple):
    """What a file's time stamps are like."""

    # To how many seconds they may have been rounded.
    resolution: float
    # Whether the header's rate is itself a mean of the stamps.
    header_is_mean: bool = False
    # Whether they may start again, or leap, where two recordings were joined.
    may_jump: bool = False


def choose_frame_rate(
    name: str, header: Fraction | None, stamps: Stamps | None, times: Sequence[float | None]
) -> Fraction | None:
    """`times` has the seconds at which each picture is shown. None if nothing gives a rate."""
    if stamps is None or (steps := _steps(times, stamps)) is None:
        return header
    if header and len(early := steps[:-_RAGGED_END]) > 2 * _RAGGED_END:
        is_ragged = steps[-_RAGGED_END:].sum() * header < 4 * _RAGGED_END
        if is_ragged and _is_steady(early, stamps) and _fits(header, early, stamps):
            return header
    rate = header if header and _agrees(header, steps, stamps) else _measured(steps, stamps)
    if not _is_steady(steps, stamps):
        logger.warning(
            "%s has a varying frame rate, with %.4g to %.4g ms between pictures: taking its mean, "
            "%.4g a second (source.rate).",
            name,
            1000 * steps.min(),
            1000 * steps.max(),
            rate,
        )
    elif header and rate != header:
        logger.warning(
            "%s claims %.4g pictures a second, but its time stamps say %.4g: taking that "
            "(source.rate).",
            name,
            header,
            rate,
        )
    return rate


def _steps(times: Sequence[float | None], stamps: Stamps) -> Floats | None:
    """The seconds from each picture to the next, or None if the stamps are of no use."""
    steps = np.diff(np.array(times, np.float64))
    usable = steps >= 0
    if stamps.may_jump:
        usable &= steps <= _LONGEST_PAUSE_SECONDS
    # Stamps that are missing, or often go back, are not those of the order of display.
    if np.count_nonzero(~usable) > 0.1 * len(steps) or not steps[usable].sum():
        return None
    return steps[usable]


def _agrees(header: Fraction, steps: Floats, stamps: Stamps) -> bool:
    if stamps.header_is_mean and not _is_steady(steps, stamps):
        return bool(abs(header * steps.mean() - 1) < _TOLERANCE_OF_MEAN)
    return _fits(header, steps, stamps)


def _measured(steps: Floats, stamps: Stamps) -> Fraction:
    """The mean rate, or the nearest usual one if the stamps cannot tell the two apart."""
    mean = float(1 / steps.mean())
    usual = min(_USUAL_RATES, key=lambda rate: abs(rate - mean))
    return usual if _fits(usual, steps, stamps) else Fraction(f"{mean:.4g}")


def _fits(rate: Fraction, steps: Floats, stamps: Stamps) -> bool:
    """Whether so many pictures at this rate last as long as the stamps say."""
    duration = float(steps.sum())
    allowed = max(0.99 * stamps.resolution, _TOLERANCE * duration)
    return abs(len(steps) / rate - duration) <= allowed


def _is_steady(steps: Floats, stamps: Stamps) -> bool:
    """Whether every picture is on time for the mean rate, but for rounding."""
    lateness = np.cumsum(steps - steps.mean())
    return bool(np.abs(lateness).max() <= max(stamps.resolution, 0.1 * steps.mean()))
