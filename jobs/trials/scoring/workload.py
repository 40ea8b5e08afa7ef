"""Counts the pictures that the shortcuts would score for some trials, without scoring any."""

from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Flags
from codec.model.coded_picture import CodedPicture
from jobs.trials.scoring.decodable import decodable_segments, pictures_on_display
from jobs.trials.scoring.episodes import EpisodeFinder


def cells_to_fill(pictures: Sequence[CodedPicture], arrived: Flags) -> int:
    """Returns how many cells of a freeze table the trials in `arrived` [trial, segment] need."""
    shown = pictures_on_display(pictures, decodable_segments(pictures, arrived))
    oldest = np.zeros(len(pictures) + 1, np.int64)
    np.maximum.at(oldest, shown.ravel(), (np.arange(len(pictures)) - shown).ravel())
    return int(oldest.sum())


def pictures_to_decode(finder: EpisodeFinder, arrived: Flags) -> tuple[int, int]:
    """Returns how many pictures the trials' distinct episodes decode, and how many they score."""
    episodes = {episode for _, episode in finder.episodes(arrived)}
    decoded = sum(each.end - each.start for each in episodes)
    return decoded, sum(each.end - each.first_damaged for each in episodes)
