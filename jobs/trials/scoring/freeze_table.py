"""Scores a receiver that shows only whole, decodable pictures, by looking the scores up.

All that such a receiver ever displays is a picture of a clean decode, or grey before the first. So
each score is that of some source picture n against some decoded picture m, with m ≤ n. The table
has a column for each m of each branch. Its cell a is for that picture when it is a periods old, and
the column is as long as any trial has held the picture.
"""

import time
from bisect import bisect
from collections.abc import Sequence
from functools import cache

import numpy as np

from codec.base.arrays import Bytes, Integers, Records, opaque
from codec.dsp.blocks import GREY
from codec.interface.stream import PreparedStream
from codec.metrics.catalogue import Metrics
from codec.metrics.scores import Scorecard, Scores
from codec.streams import codec_of, prepare_stream
from codec.video.clip import Clip
from jobs.trials.scoring.clean_pictures import CleanPictures
from jobs.trials.scoring.shared_scores import ScoreStore
from jobs.trials.sources.base import TRUNK, Branch, SentBranch, bitstream_like

MAX_BYTES = 256 << 20
# This stands for the grey screen, as though it were a picture before the first.
NOTHING = -1
# In the store, the scores of a branch's pictures in their own time are one more column.
OWN_SCORES = -2
# PSNR costs little beside decoding a branch again. So if it is the only metric, the columns of a
# new branch are given this many cells at once, which is enough for most stalls.
_CELLS_AHEAD = 40


class FreezeTable:
    """The table of one stream and its branches. It is filled as needed, through the `store`."""

    def __init__(
        self,
        stream: PreparedStream,
        source: Clip,
        metrics: Metrics,
        clean: Scores,
        store: ScoreStore,
    ) -> None:
        self._stream = stream
        self._source = source
        self._metrics = metrics
        self._clean = clean.records[0]
        self._store = store
        in_display_order = sorted(stream.pictures, key=lambda picture: picture.timestamp)
        self._trunk = Branch(TRUNK, 0, in_display_order)
        self._clean_pictures = CleanPictures(stream)
        self._empty()
        # The time spent on filling the table, which later trials will not need again.
        self.filling_seconds = 0.0

    def score(self, shown: Integers, calls: Sequence[Sequence[SentBranch]] = ()) -> Scores:
        """Returns the scores of trials, given the picture on display, indexed [trial, time].

        `calls` has the branches that each trial sent, unless they all sent the stream itself.
        """
        if self._used * self._cells.itemsize > MAX_BYTES // 2:
            self._empty()
        times = np.arange(shown.shape[1])
        # Column 0 is that of grey, and those of the stream itself follow.
        own_columns, columns = times + 1, shown + 1
        branches = {1: self._trunk}
        if any(calls):
            own_columns = self._own_columns(calls, branches)
            columns = np.take_along_axis(own_columns, shown, axis=1) * (shown != NOTHING)
        ages = times - shown
        if (is_missing := ages > self._oldest[columns]).any():
            start = time.perf_counter()
            self._fill(columns[is_missing], ages[is_missing], branches)
            self.filling_seconds += time.perf_counter() - start
        scores = Scores(self._cells.take(self._starts[columns] + ages))
        if (is_skipped := self._is_skipped[own_columns]).any():
            # None of a picture that the encoder skipped counts as concealed.
            scores.concealed[np.broadcast_to(is_skipped, shown.shape)] = 0
        return scores

    def _empty(self) -> None:
        # The columns lie end to end in the first `_used` cells. One that grows moves to the end.
        self._cells = np.append(self._clean[:1], self._clean)
        self._used = len(self._cells)
        # For each column: its first cell, the greatest age that it has a cell for, and whether the
        # encoder skipped its picture.
        self._starts = np.arange(self._used)
        self._oldest = np.zeros(self._used, np.int64)
        self._is_skipped = np.append(False, [not each.segments for each in self._trunk.pictures])
        self._column_count = self._used
        self._columns_of = {TRUNK: range(1, self._used)}

    def _own_columns(
        self, calls: Sequence[Sequence[SentBranch]], branches: dict[int, Branch]
    ) -> Integers:
        """Returns the column of each picture, indexed [trial, picture].

        It adds each of the calls' branches to `branches`, under its first column.
        """
        offsets = []
        lengths = []
        for call in calls:
            for branch, stop in call or [SentBranch(self._trunk, self._trunk.stop)]:
                columns = self._columns_of.get(branch.name or "", range(0))
                if len(columns) < len(branch.pictures):
                    columns = self._add_columns(branch, columns)
                # A branch that was forgotten and loaded again may be here in two lengths.
                if branch.stop >= branches.get(columns.start, branch).stop:
                    branches[columns.start] = branch
                offsets.append(columns.start - branch.start)
                lengths.append(stop - branch.start)
        own: Integers = np.repeat(offsets, lengths).reshape(len(calls), -1)
        return own + np.arange(own.shape[1])

    def _add_columns(self, branch: Branch, earlier: range) -> range:
        """Gives a branch a column for each picture. Any that it had before are copied there."""
        columns = range(self._column_count, self._column_count + len(branch.pictures))
        self._column_count = columns.stop
        if columns.stop > len(self._starts):
            arrays = self._starts, self._oldest, self._is_skipped
            self._starts, self._oldest, self._is_skipped = (
                np.resize(each, 2 * columns.stop) for each in arrays
            )
        self._oldest[columns] = -1
        self._oldest[columns[: len(earlier)]] = self._oldest[earlier]
        self._starts[columns[: len(earlier)]] = self._starts[earlier]
        self._is_skipped[columns] = [not each.segments for each in branch.pictures]
        if branch.name:
            self._columns_of[branch.name] = columns
        return columns

    def _fill(self, columns: Integers, ages: Integers, branches: dict[int, Branch]) -> None:
        """Lengthens these columns to these ages, with one pass through each of their branches."""
        distinct, indices = np.unique(columns, return_inverse=True)
        oldest = np.zeros_like(distinct)
        np.maximum.at(oldest, indices, ages)
        firsts = sorted(branches)
        wanted: dict[int, dict[int, int]] = {}
        for column, age in zip(distinct.tolist(), oldest.tolist(), strict=True):
            first = firsts[max(bisect(firsts, column) - 1, 0)]
            wanted.setdefault(first, {})[column - first + branches[first].start] = age
        for first, ages_by_picture in wanted.items():
            self._fill_branch(branches[first], first - branches[first].start, ages_by_picture)

    def _fill_branch(self, branch: Branch, offset: int, ages: dict[int, int]) -> None:
        """Lengthens the column of each picture in `ages`, which is its number plus `offset`."""
        decoded = cache(lambda: self._decoded(branch))

        def measure(column: tuple[str, int], cells: range) -> Records:
            held = column[1]
            if held != OWN_SCORES:
                pixels = None if held == NOTHING else decoded()[held - branch.start]
                return self._measure(pixels, range(held + 1 + cells.start, held + 1 + cells.stop))
            numbers = range(branch.start + cells.start, branch.start + cells.stop)
            for number in numbers if branch.name and not self._metrics else ():
                ahead = min(_CELLS_AHEAD, len(self._source.pictures) - 1 - number)
                ages[number] = max(ages.get(number, 0), ahead)
            return self._measure_own(decoded(), numbers, branch.start)

        store = self._store if branch.name else ScoreStore()
        name = branch.name or ""
        if any(self._oldest[offset + number] < 0 for number in ages):
            length = (max(ages) + 1 if self._metrics else branch.stop) - branch.start
            [(_, own)] = store.columns({(name, OWN_SCORES): length}, measure)
            columns = offset + branch.start + np.arange(length)
            is_new = self._oldest[columns] < 0
            self._starts[columns[is_new]] = self._append(own[:length][is_new])
            self._oldest[columns[is_new]] = 0
        lengths = {(name, held): ages[held] for held in sorted(ages) if ages[held]}
        for (_, held), records in store.columns(lengths, measure):
            column = offset + held
            head = self._starts[column]
            self._starts[column] = self._append(self._cells[head : head + 1])[0]
            self._append(records)
            self._oldest[column] = len(records)

    def _append(self, records: Records) -> range:
        """Puts cells at the end of the table, and returns their indices."""
        cells = range(self._used, self._used + len(records))
        if cells.stop > len(self._cells):
            more = np.zeros(cells.stop, self._cells.dtype)
            self._cells = Scores.joined([Scores(self._cells), Scores(more)]).records
        opaque(self._cells)[cells.start : cells.stop] = opaque(records)
        self._used = cells.stop
        return cells

    def _decoded(self, branch: Branch) -> CleanPictures:
        if branch.name == TRUNK:
            return self._clean_pictures
        bitstream = bitstream_like(self._stream.bitstream, branch.pictures)
        if sibling := self._stream.sibling(bitstream):
            return CleanPictures(sibling)
        if branch.pictures[-1].parsed:
            return CleanPictures(prepare_stream(bitstream, branch.pictures))
        return CleanPictures(codec_of(bitstream).prepare_whole(bitstream))

    def _measure_own(self, decoded: CleanPictures, numbers: range, start: int) -> Records:
        """Returns the scores of a branch's pictures in their own time. It begins at `start`."""
        card = Scorecard(self._source, 1, self._metrics, numbers)
        for number in numbers:
            card.add(number, decoded[number - start], self._source.size.rounded_up(16), None)
        return card.scores(self._stream.grid.macroblocks).records[0]

    def _measure(self, pixels: Bytes | None, numbers: range) -> Records:
        """Returns the scores of a picture, or of grey, that is held in place of these `numbers`.

        `pixels` is (1, bytes), padded to whole macroblocks, all of which count as concealed.
        """
        size = self._source.size
        padded = size.rounded_up(16)
        if pixels is None:
            pixels = np.full((1, padded.picture_bytes), GREY, np.uint8)
        card = Scorecard(self._source, 1, self._metrics, numbers)
        for number in numbers:
            card.add(number, pixels, padded, None)
        macroblocks = self._stream.grid.macroblocks
        card.concealed[:, 0, 0] = card.errors[:, 0, 0]
        card.concealed[:, 0, 1:] = size.area, macroblocks
        return card.scores(macroblocks).records[0]
