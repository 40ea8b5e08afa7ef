"""Finds the stretches of each trial that a loss has reached.

An episode runs from a picture at which a new decoder can start to the next at which the receiver
has healed. Outside its episodes, a trial displays the clean decode.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.model.healing import Healing
from jobs.trials.scoring.decodable import lost_segments


class Episode(NamedTuple):
    """A stretch of pictures with its losses. Equal episodes have equal scores in any trial."""

    start: int
    # The first picture that may differ from the clean decode.
    first_damaged: int
    end: int
    # A byte for each segment of the stretch, which is 1 if it arrived.
    arrived: bytes


class EpisodeFinder:
    """Cuts trials into episodes, for one stream and one receiver."""

    def __init__(self, segment_counts: Integers, entry_points: Flags, healing: Healing) -> None:
        self._segment_counts = segment_counts
        self._entry_points = entry_points
        self._healing = healing
        # The number of each picture's first segment, and then the number of all segments.
        self.first_segments = np.append(0, np.cumsum(segment_counts))

    def episodes(self, arrived: Flags, may_cut: bool = True) -> Iterator[tuple[int, Episode]]:
        """Yields each episode with the row of its trial. `arrived` is indexed [trial, segment].

        Unless it `may_cut`, a trial with any loss is one episode.
        """
        lost = lost_segments(self._segment_counts, arrived)
        pictures = lost.shape[1]
        is_cut = self._cuts(lost) if may_cut else np.zeros(lost.shape, np.bool_)
        is_cut[:, 0] = True
        # With the trials laid end to end, each episode lies between two successive cuts.
        cuts = np.append(np.flatnonzero(is_cut), lost.size)
        damaged = np.flatnonzero(lost)
        cut_after, firsts = np.unique(np.searchsorted(cuts, damaged, "right"), return_index=True)
        rows, starts = np.divmod(cuts[cut_after - 1], pictures)
        ends = cuts[cut_after] - rows * pictures
        first_damaged = damaged[firsts] % pictures if self._healing.is_causal else starts
        edges = self.first_segments.tolist()
        found = np.column_stack([rows, starts, first_damaged, ends]).tolist()
        for row, start, first, end in found:
            yield row, Episode(start, first, end, arrived[row, edges[start] : edges[end]].tobytes())

    def _cuts(self, lost: Integers) -> Flags:
        """Flags where one episode may end and another begin. Both arrays are [trial, picture]."""
        healing = self._healing
        if healing.settling_pictures is None:
            return np.zeros(lost.shape, np.bool_)
        is_whole = lost == 0
        has_healed: Flags = is_whole & self._entry_points
        for later in range(1, healing.settling_pictures):
            has_healed[:, :-later] &= is_whole[:, later:]
        forgets = np.where(
            lost == self._segment_counts,
            healing.forgets_before_whole_losses,
            healing.forgets_before_partial_losses,
        )
        # A loss that stirs up the decoder's past must be decoded with all of that past.
        needs_past = ~is_whole & ~forgets
        cuts: Flags = has_healed & ~np.logical_or.accumulate(needs_past[:, ::-1], axis=1)[:, ::-1]
        return cuts
