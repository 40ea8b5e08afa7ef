"""Scores a receiver that shows only whole, decodable pictures, by looking the scores up.

All that such a receiver ever displays is a picture of the clean decode, or grey before the first.
So each score is that of some source picture n against some clean picture m, with m ≤ n. The table
has a column for each m, which runs from n = m for as long as any trial has held that picture.
"""

import time
from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Bytes, Flags, Integers, Records
from codec.dsp.blocks import GREY
from codec.interface.stream import PreparedStream
from codec.metrics.catalogue import Metrics
from codec.metrics.scores import Scorecard, Scores
from codec.model.coded_picture import CodedPicture
from codec.video.clip import Clip
from jobs.trials.scoring.clean_pictures import CleanPictures
from jobs.trials.scoring.shared_scores import ScoreStore

MAX_BYTES = 256 << 20
# This stands for the grey screen. As an index, it is that of one more column at the end.
NOTHING = -1


def pictures_on_display(pictures: Sequence[CodedPicture], admitted: Flags) -> Integers:
    """Returns the picture on display at each time, or `NOTHING`, indexed [trial, time].

    `admitted` flags the segments that play-out passed on, and is indexed [trial, segment]. Times
    and pictures are both counted in display order.
    """
    counts = np.array([len(picture.segments) for picture in pictures])
    coded = np.flatnonzero(counts)
    times = np.array([picture.timestamp for picture in pictures])[coded]
    is_admitted = admitted[:, np.cumsum(counts)[coded] - 1]
    shown = np.full((len(admitted), len(pictures)), NOTHING)
    shown[:, times] = np.where(is_admitted, times, NOTHING)
    return np.maximum.accumulate(shown, axis=1)


class FreezeTable:
    """The table of one stream. It is filled as it is needed, and through the `store`."""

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
        self._store = store
        self._clean_pictures = CleanPictures(stream)
        # Each column begins with its picture's own score. That of `NOTHING` is never read.
        self._column_heads = np.append(clean.records[0], clean.records[0, :1])
        self._empty()
        # The time spent on filling the table, which later trials will not need again.
        self.filling_seconds = 0.0

    def score(self, admitted: Flags) -> Scores:
        """Returns the scores of the trials in `admitted`, which is indexed [trial, segment]."""
        return self.score_shown(pictures_on_display(self._stream.pictures, admitted))

    def score_shown(self, shown: Integers) -> Scores:
        """Returns the scores of trials, given the picture on display, indexed [trial, time]."""
        ages = np.arange(shown.shape[1]) - shown
        if (ages > self._oldest[shown]).any():
            start = time.perf_counter()
            self._fill(shown, ages)
            self.filling_seconds += time.perf_counter() - start
        return Scores(self._cells.take(self._starts[shown] + ages))

    def _empty(self) -> None:
        # The columns lie end to end in the first `_used` cells. One that grows moves to the end.
        self._cells = self._column_heads.copy()
        self._used = len(self._cells)
        # For each column, its first cell, and the greatest age that it has a cell for.
        self._starts = np.arange(self._used)
        self._oldest = np.zeros(self._used, np.int64)

    def _fill(self, shown: Integers, ages: Integers) -> None:
        """Lengthens the columns until each picture `shown` has a cell for its age."""
        if self._used * self._cells.itemsize > MAX_BYTES // 2:
            self._empty()
        is_missing = ages > self._oldest[shown]
        wanted = np.zeros_like(self._oldest)
        np.maximum.at(wanted, shown[is_missing], ages[is_missing])
        lengths = {held: int(wanted[held]) for held in np.unique(shown[is_missing]).tolist()}
        for held, records in self._store.columns(lengths, self._measure):
            end = self._used + 1 + len(records)
            if end > len(self._cells):
                self._cells = np.concatenate([self._cells, np.zeros(end, self._cells.dtype)])
            self._cells[self._used] = self._column_heads[held]
            self._cells[self._used + 1 : end] = records
            self._starts[held] = self._used
            self._oldest[held] = len(records)
            self._used = end

    def _measure(self, held: int, cells: range) -> Records:
        """Returns the scores of a held picture. Cell 0 is for the first picture in its place."""
        pixels = None if held == NOTHING else self._clean_pictures[held]
        numbers = range(held + 1 + cells.start, held + 1 + cells.stop)
        macroblocks = self._stream.grid.macroblocks
        records = held_scores(pixels, self._source, self._metrics, numbers, macroblocks)
        # None of a picture that the encoder skipped counts as concealed.
        records["concealed"][self._stream.skipped[numbers.start : numbers.stop]] = 0
        return records


def held_scores(
    pixels: Bytes | None, source: Clip, metrics: Metrics, numbers: range, macroblocks: int
) -> Records:
    """Returns the scores of one picture, or of grey, that is shown in place of these `numbers`.

    `pixels` is (1, bytes), padded to whole macroblocks. All its `macroblocks` count as concealed.
    """
    padded = source.size.rounded_up(16)
    if pixels is None:
        pixels = np.full((1, padded.picture_bytes), GREY, np.uint8)
    card = Scorecard(source, 1, metrics, numbers)
    for number in numbers:
        card.add(number, pixels, padded, None)
    card.concealed[:, 0, 0] = card.errors[:, 0, 0]
    card.concealed[:, 0, 1:] = source.size.area, macroblocks
    return card.scores(macroblocks).records[0]
