"""Scores calls that change branches and show only whole pictures, by looking the scores up.

As in `shortcuts/freeze_table.py`, each picture of a branch has a column of scores. Its cell 0 is
for the picture in its own time, and cell a for the picture when it has been held for a periods.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Integers, Records
from codec.interface.stream import PreparedStream
from codec.metrics.catalogue import Metrics
from codec.metrics.scores import Scores, score_type
from codec.streams import codec_of
from codec.video.clip import Clip
from jobs.base.versions import package_versions
from jobs.trials.network.senders import Stretch
from jobs.trials.recipe import content_hash
from jobs.trials.scoring.clean_pictures import CleanPictures
from jobs.trials.scoring.freeze_table import NOTHING, held_scores
from jobs.trials.scoring.shared_scores import SharedScores
from jobs.trials.sources.branches import Branch, Branches, bitstream_like

# PSNR costs little beside decoding a branch again. So if it is the only metric, every column is
# given this many cells at once, which is enough for most stalls.
_CELLS_AHEAD = 40


class _Hold(NamedTuple):
    """A run of times at which one earlier picture, or `NOTHING`, is on display."""

    branch: Branch
    held: int
    start: int
    stop: int


class BranchScores:
    """The scores of one point's branches. Workers share them through the cache."""

    def __init__(
        self, branches: Branches, stream: PreparedStream, source: Clip, metrics: Metrics
    ) -> None:
        self._stream = stream
        self._source = source
        self._metrics = metrics
        self._type = score_type(metrics)
        key = content_hash("branches", branches.key, metrics, package_versions())[:32]
        self._store = SharedScores(key, self._type)
        self._grey = np.zeros(0, self._type)
        self.filling_seconds = 0.0

    def score(self, calls: Sequence[Sequence[Stretch]], shown: Integers) -> Scores:
        """Returns the scores of calls, given their pictures on display, indexed [call, time]."""
        holds = [list(_holds(*pair)) for pair in zip(calls, shown, strict=True)]
        began = time.perf_counter()
        self._fill(calls, [hold for some in holds for hold in some])
        self.filling_seconds += time.perf_counter() - began
        scores = Scores.blank(len(calls), shown.shape[1], self._metrics)
        for row, stretches, some_holds in zip(scores.records, calls, holds, strict=True):
            for branch, stop in stretches:
                row[branch.start : stop] = branch.own_scores[: stop - branch.start]
            # None of a picture that the encoder skipped counts as concealed.
            is_coded = ~row["frozen"]
            for branch, held, start, stop in some_holds:
                if held == NOTHING:
                    row[start:stop] = self._grey[start:stop]
                else:
                    row[start:stop] = branch.scores[held - branch.start][start - held : stop - held]
            row["concealed"] *= is_coded[:, np.newaxis]
        return scores

    def _fill(self, calls: Sequence[Sequence[Stretch]], holds: Sequence[_Hold]) -> None:
        """Measures the cells that these calls need, with one pass through each branch."""
        # The length that each column must grow to, by its branch and its picture.
        wanted: dict[Branch, dict[int, int]] = defaultdict(dict)
        for branch, stop in (stretch for stretches in calls for stretch in stretches):
            for number in range(branch.start + len(branch.scores), stop):
                wanted[branch].setdefault(number, 1)
        for branch, held, _, stop in holds:
            if held == NOTHING:
                self._fill_grey(stop)
                continue
            place = held - branch.start
            if place >= len(branch.scores) or len(branch.scores[place]) < stop - held:
                wanted[branch][held] = max(wanted[branch].get(held, 0), stop - held)
        for branch, lengths in wanted.items():
            if not self._metrics:
                self._add_cells_ahead(branch, lengths)
            self._fill_branch(branch, lengths)

    def _add_cells_ahead(self, branch: Branch, lengths: dict[int, int]) -> None:
        for number in range(branch.start + len(branch.scores), branch.stop):
            length = min(_CELLS_AHEAD, len(self._source.pictures) - number)
            lengths[number] = max(lengths.get(number, 0), length)

    def _fill_branch(self, branch: Branch, lengths: dict[int, int]) -> None:
        # A column's number in the store is its picture's, plus this.
        offset = branch.start * len(self._source.pictures)
        decoded: CleanPictures | None = None

        def measure(column: int, cells: range) -> Records:
            nonlocal decoded
            decoded = decoded or CleanPictures(self._stream_of(branch))
            held = column - offset
            numbers = range(held + cells.start, held + cells.stop)
            records = self._held_scores(decoded[held - branch.start], numbers)
            if not cells.start:
                records["concealed"][0] = 0
                records["frozen"][0] = not branch.pictures[held - branch.start].segments
            return records

        asked = {offset + number: lengths[number] for number in sorted(lengths)}
        for column, records in sorted(
            self._store.columns(asked, measure), key=lambda each: each[0]
        ):
            place = column - offset - branch.start
            branch.scores[place : place + 1] = [records]
        branch.own_scores = np.array([column[0] for column in branch.scores], self._type)

    def _fill_grey(self, stop: int) -> None:
        if len(self._grey) < stop:
            more = self._held_scores(None, range(len(self._grey), stop))
            self._grey = np.concatenate([self._grey, more], dtype=self._type)

    def _held_scores(self, pixels: np.ndarray | None, numbers: range) -> Records:
        macroblocks = self._stream.grid.macroblocks
        return held_scores(pixels, self._source, self._metrics, numbers, macroblocks)

    def _stream_of(self, branch: Branch) -> PreparedStream:
        if not branch.start:
            return self._stream
        bitstream = bitstream_like(self._stream.bitstream, branch.pictures)
        return codec_of(bitstream).prepare_whole(bitstream)


def _holds(stretches: Sequence[Stretch], shown: Integers) -> Iterator[_Hold]:
    """Yields the runs of times at which a call shows an earlier picture."""
    times = np.flatnonzero(shown != np.arange(len(shown)))
    if not len(times):
        return
    held = shown[times]
    firsts = np.append(0, np.flatnonzero(held[1:] != held[:-1]) + 1)
    stops = times[np.append(firsts[1:], len(times)) - 1] + 1
    places = np.searchsorted([each.stop for each in stretches], held[firsts], "right")
    runs = (each.tolist() for each in (places, held[firsts], times[firsts], stops))
    for place, *run in zip(*runs, strict=True):
        yield _Hold(stretches[place].branch, *run)
