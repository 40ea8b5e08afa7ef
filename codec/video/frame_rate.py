"""Chooses a clip's frame rate: the header's if the time stamps agree, and otherwise theirs."""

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
_RAGGED_END_PICTURES = 3
# In a transport stream, a longer step is a new time base.
_LONGEST_PAUSE_SECONDS = 10


class TimestampInfo(NamedTuple):
    """This says how far a file's time stamps can be trusted."""

    # The stamps may have been rounded to this many seconds.
    resolution: float
    # Whether the header's rate is itself a mean of the stamps.
    header_is_mean: bool = False
    # Whether they may start again, or leap, where two recordings were joined.
    may_jump: bool = False


def choose_frame_rate(
    name: str, header: Fraction | None, stamps: TimestampInfo | None, times: Sequence[float | None]
) -> Fraction | None:
    """Returns the frame rate, or None if neither the header nor the time stamps give one.

    `times` has each picture's presentation time in seconds. A warning is logged if the rate varies,
    or if the header's is overruled.
    """
    if stamps is None or (intervals := _frame_intervals(times, stamps)) is None:
        return header
    if header and len(early := intervals[:-_RAGGED_END_PICTURES]) > 2 * _RAGGED_END_PICTURES:
        is_ragged = intervals[-_RAGGED_END_PICTURES:].sum() * header < 4 * _RAGGED_END_PICTURES
        if is_ragged and _is_steady(early, stamps) and _fits_duration(header, early, stamps):
            return header
    rate = (
        header
        if header and _header_agrees(header, intervals, stamps)
        else _measured_rate(intervals, stamps)
    )
    if not _is_steady(intervals, stamps):
        logger.warning(
            "%s has a varying frame rate, with %.4g to %.4g ms between pictures: taking its mean, "
            "%.4g a second (source.rate).",
            name,
            1000 * intervals.min(),
            1000 * intervals.max(),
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


def _frame_intervals(times: Sequence[float | None], stamps: TimestampInfo) -> Floats | None:
    """Returns the seconds from each picture to the next, or None if the stamps are of no use."""
    intervals = np.diff(np.array(times, np.float64))
    usable = intervals >= 0
    if stamps.may_jump:
        usable &= intervals <= _LONGEST_PAUSE_SECONDS
    # Stamps that are missing, or often go back, are not those of the order of display.
    if np.count_nonzero(~usable) > 0.1 * len(intervals) or not intervals[usable].sum():
        return None
    return intervals[usable]


def _header_agrees(header: Fraction, intervals: Floats, stamps: TimestampInfo) -> bool:
    """Returns whether the time stamps bear out the header's frame rate."""
    if stamps.header_is_mean and not _is_steady(intervals, stamps):
        return bool(abs(header * intervals.mean() - 1) < _TOLERANCE_OF_MEAN)
    return _fits_duration(header, intervals, stamps)


def _measured_rate(intervals: Floats, stamps: TimestampInfo) -> Fraction:
    """Returns the mean rate, or the nearest usual one if the stamps cannot tell the two apart."""
    mean = float(1 / intervals.mean())
    usual = min(_USUAL_RATES, key=lambda rate: abs(rate - mean))
    return usual if _fits_duration(usual, intervals, stamps) else Fraction(f"{mean:.4g}")


def _fits_duration(rate: Fraction, intervals: Floats, stamps: TimestampInfo) -> bool:
    """Returns whether so many pictures at this rate last as long as the stamps say."""
    duration = float(intervals.sum())
    allowed = max(0.99 * stamps.resolution, _TOLERANCE * duration)
    return abs(len(intervals) / rate - duration) <= allowed


def _is_steady(intervals: Floats, stamps: TimestampInfo) -> bool:
    """Returns whether every picture is on time for the mean rate, apart from rounding."""
    lateness = np.cumsum(intervals - intervals.mean())
    return bool(np.abs(lateness).max() <= max(stamps.resolution, 0.1 * intervals.mean()))
