"""Scores calls under congestion control. Each has a stream of its own, so nothing is looked up."""

from collections.abc import Iterator, Sequence

import numpy as np

from codec.base.arrays import Integers
from codec.metrics.catalogue import Metrics
from codec.metrics.scores import Scorecard, Scores
from codec.model.bitstream import Bitstream
from codec.model.decoding import DisplayedPicture, ReceivedStream
from codec.model.macroblock import INTER, LOST, lost_macroblocks
from codec.video.clip import Clip
from codec.video.padding import pad
from jobs.trials.point import Point
from jobs.trials.record import CallRecord
from jobs.trials.scoring.adapted_pictures import AdaptedPictures
from jobs.trials.scoring.calls import Measured, Outcome, ReplayingScorer
from jobs.trials.scoring.figures import trial_figures
from jobs.trials.scoring.freeze_table import NOTHING
from jobs.trials.sources.adaptive import AdaptedStream


class AdaptiveScorer(ReplayingScorer):
    """Scores the calls of a point that has a controller.

    A call's `psnr_y_clean` is that of its own stream, had nothing been lost or late.
    """

    def __init__(self, point: Point, clip: Clip) -> None:
        super().__init__(point, clip)
        self._pictures = AdaptedPictures(point.settings, clip)
        self._metrics = point.measures.metrics
        self._padded = clip.size.rounded_up(16)
        self._macroblocks = clip.size.macroblocks.area

    def _held(self, calls: Sequence[Outcome], on_screen: Integers) -> Measured:
        pairs = [
            self._score_whole(_stream_of(call), shown, self._metrics)
            for call, shown in zip(calls, on_screen, strict=True)
        ]
        return self._measured(*zip(*pairs, strict=True))

    def _decoded(self, calls: Sequence[Outcome], received: Sequence[ReceivedStream]) -> Measured:
        streams = list(map(_stream_of, calls))
        return self._measured(
            list(map(self._score_concealed, streams, received)),
            [self._score_whole(stream, self._times, ())[0] for stream in streams],
        )

    def _sent(self, record: CallRecord) -> Bitstream:
        return self._pictures.bitstream(_stream_of(record))

    def _display(self, record: CallRecord, received: ReceivedStream) -> Iterator[DisplayedPicture]:
        return self._pictures.display(_stream_of(record), received, plainly=True)

    @property
    def _times(self) -> Integers:
        return np.arange(len(self._clip.pictures))

    def _measured(self, scores: Sequence[Scores], clean: Sequence[Scores]) -> Measured:
        scored = self._clip.scored(self._point.settings.source.unscored)
        psnr_y_clean = trial_figures(Scores.joined(clean), self._clip.size, scored)["psnr_y"]
        return Measured(Scores.joined(scores), {"psnr_y_clean": psnr_y_clean})

    def _score_whole(
        self, stream: AdaptedStream, shown: Integers, metrics: Metrics
    ) -> tuple[Scores, Scores]:
        """Returns the scores of the `shown` pictures, and the errors had all come in time.

        Each picture is measured against all those that it stands for as soon as it is decoded, so
        that none has to be kept.
        """
        newest = _newest_coded(stream)
        shown = np.where(shown == NOTHING, NOTHING, newest[shown])
        card, clean = Scorecard(self._clip, 1, metrics), Scorecard(self._clip, 1)
        shown_at = _times_of(shown, self._times)
        missed_at = _times_of(newest, np.flatnonzero(shown != newest))
        for number, pixels in self._pictures.clean(stream):
            padded = pad(pixels, self._clip.size, self._padded)[np.newaxis]
            for time in shown_at.get(number, ()):
                card.add(time, padded, self._padded, None)
            for time in missed_at.get(number, ()):
                clean.add(time, padded, self._padded, None)
        clean.errors[shown == newest] = card.errors[shown == newest]
        is_skipped = newest != self._times
        is_held = (shown != self._times) & ~is_skipped
        card.concealed[is_held, 0, 0] = card.errors[is_held, 0, 0]
        card.concealed[is_held, 0, 1:] = self._clip.size.area, self._macroblocks
        return card.scores(self._macroblocks, is_skipped), clean.scores(self._macroblocks)

    def _score_concealed(self, stream: AdaptedStream, received: ReceivedStream) -> Scores:
        card = Scorecard(self._clip, 1, self._metrics)
        info = lost_macroblocks(1, self._macroblocks)
        displayed = self._pictures.display(stream, received, plainly=False)
        for time, (pixels, concealed) in enumerate(displayed):
            info["mode"] = INTER
            info["mode"][0, concealed] = LOST
            padded = pad(pixels, self._clip.size, self._padded)[np.newaxis]
            card.add(time, padded, self._padded, info if len(concealed) else None)
        return card.scores(self._macroblocks, _newest_coded(stream) != self._times)


def _stream_of(call: CallRecord | Outcome) -> AdaptedStream:
    assert isinstance(call.adapted, AdaptedStream)
    return call.adapted


def _newest_coded(stream: AdaptedStream) -> Integers:
    """Returns, for each picture, the newest up to it that was not dropped, or `NOTHING`."""
    newest = np.full(len(stream.heights), NOTHING)
    for run in stream.runs:
        newest[run.numbers] = run.numbers
    return np.maximum.accumulate(newest)


def _times_of(pictures: Integers, times: Integers) -> dict[int, list[int]]:
    """Groups these times by the picture that each has."""
    groups: dict[int, list[int]] = {}
    for time, picture in zip(times.tolist(), pictures[times].tolist(), strict=True):
        groups.setdefault(picture, []).append(time)
    return groups
