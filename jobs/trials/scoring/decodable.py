"""Finds, for many trials at once, what a receiver that freezes can decode and what it shows."""

from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.model.coded_picture import CodedPicture
from jobs.trials.scoring.freeze_table import NOTHING


def decodable_segments(pictures: Sequence[CodedPicture], arrived: Flags) -> Flags:
    """Flags the segments of the pictures that can be decoded exactly, indexed [trial, segment]."""
    counts = np.array([len(picture.segments) for picture in pictures])
    # Indexed [picture, trial]. It begins as whether the picture itself arrived whole.
    is_decodable: Flags = np.equal(lost_segments(counts, arrived).T, 0, order="C")
    for picture in pictures:
        for reference in picture.references:
            is_decodable[picture.number] &= is_decodable[reference]
    return is_decodable.T.repeat(counts, axis=1)


def pictures_on_display(pictures: Sequence[CodedPicture], decodable: Flags) -> Integers:
    """Returns the picture on display at each time, or `NOTHING`, indexed [trial, time].

    `decodable` is what `decodable_segments` gave. Times and pictures both count in display order.
    """
    counts = np.array([len(picture.segments) for picture in pictures])
    coded = np.flatnonzero(counts)
    times = np.array([picture.timestamp for picture in pictures])[coded]
    is_decodable = decodable[:, np.cumsum(counts)[coded] - 1]
    shown = np.full((len(decodable), len(pictures)), NOTHING)
    shown[:, times] = np.where(is_decodable, times, NOTHING)
    return np.maximum.accumulate(shown, axis=1)


def lost_segments(counts: Integers, arrived: Flags) -> Integers:
    """Returns how many segments each picture lost, indexed [trial, picture].

    `counts` has the number of segments in each picture, and `arrived` is indexed [trial, segment].
    """
    rows, segments = np.divmod(np.flatnonzero(~arrived), arrived.shape[1])
    cells = rows * len(counts) + np.arange(len(counts)).repeat(counts)[segments]
    return np.bincount(cells, minlength=len(arrived) * len(counts)).reshape(-1, len(counts))
