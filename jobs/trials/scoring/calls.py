"""Scores calls from their records, and replays them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from channel.call.freeze_causes import LOSS, NO_CAUSE
from channel.call.record import Traffic
from channel.endpoints.stalls import frozen_times
from channel.network.rules import NEVER
from codec.base.arrays import Flags, Integers
from codec.dsp.blocks import GREY
from codec.metrics.scores import Scores
from codec.model.bitstream import Bitstream
from codec.model.decoding import DisplayedPicture, ReceivedStream
from codec.video.clip import Clip
from jobs.trials.clock import Clock
from jobs.trials.point import Point
from jobs.trials.record import CallRecord
from jobs.trials.rows import Columns, kbps
from jobs.trials.scoring.bottleneck_use import BottleneckUse, bottleneck_use
from jobs.trials.scoring.call_figures import (
    Adaptation,
    adaptation,
    delays_ms,
    stalls_ns,
    traffic_figures,
    viewer_figures,
)
from jobs.trials.scoring.freeze_table import NOTHING
from jobs.trials.scoring.scorer import ReplayedTrial, ScoredTrials
from jobs.trials.scoring.viewer import pictures_in_time, scored_pictures
from jobs.trials.sources.adaptive import Adapted
from jobs.trials.sources.base import SentBranch


class Timeline(NamedTuple):
    """A call as its viewer saw it, for a plot."""

    record: CallRecord
    # When each picture was shown, or `NEVER`, and the call's row of `stall_lengths`.
    shown_ns: Integers
    stalls_ns: Integers
    # The height at which each picture was coded, under congestion control.
    heights: Integers | None
    # For each picture that was overdue, the index of its cause in `FREEZE_CAUSES`, and else -1.
    causes: Integers
    # For how long each picture was overdue.
    frozen_ns: Integers
    scores: Scores


class Outcome(NamedTuple):
    """What is kept of a record until its group is scored."""

    branches: Sequence[SentBranch]
    adapted: Adapted | None
    traffic: Traffic
    video_bits: int
    wrong_bits: int
    # For a receiver of whole pictures, when it showed each. For any other, what it has to decode.
    seen: Integers | ReceivedStream
    due_ns: Integers
    # For a receiver of whole pictures, those that the encoder skipped. Any other's scores tell.
    is_skipped: Flags | None
    # Without a network, no column needs these.
    late_causes: Integers | None
    bottleneck: BottleneckUse
    adaptation: Adaptation


class Measured(NamedTuple):
    """The scores of some calls, and any columns that were measured with them."""

    scores: Scores
    columns: Columns


class CallScorer(ABC):
    """Scores the calls of one point. A subclass knows their streams, and measures the pictures."""

    def __init__(self, point: Point, clip: Clip) -> None:
        self._point = point
        self._clip = clip
        self._freezes = point.settings.decoder_in_use.concealment.freezes
        # Such a receiver shows only pictures of a clean decode.
        self._shows_whole = self._freezes and point.settings.descriptions.count == 1

    def score(self, records: Iterable[CallRecord]) -> ScoredTrials:
        """Returns the scores and the columns of these calls."""
        calls = []
        for record in records:
            calls.append(self._outcome_of(record))
        (scores, columns), shown_ns = self._scored(calls, record.clock)
        has_network = self._point.settings.network is not None
        columns |= traffic_figures([each.traffic for each in calls], self._clip, has_network)
        columns["kbps_source"] = kbps(np.array([each.video_bits for each in calls]), self._clip)
        picture_columns = {}
        columns["residual_bit_errors"] = np.array([each.wrong_bits for each in calls])
        if has_network:
            columns |= self._network_figures(calls, scores, shown_ns, record.clock)
            picture_columns["delay_ms"] = delays_ms(shown_ns, record.clock)
        return ScoredTrials(np.ones(len(calls), np.bool_), scores, columns, picture_columns)

    def timeline(self, record: CallRecord) -> Timeline:
        calls, clock = [self._outcome_of(record)], record.clock
        (scores, _), shown_ns = self._scored(calls, clock)
        frozen_ns, causes = self._frozen(calls, scores, shown_ns, clock)
        causes[frozen_ns == 0] = NO_CAUSE
        heights = np.array(record.adapted.heights) if record.adapted else None
        stalls = stalls_ns(shown_ns, clock)
        return Timeline(record, shown_ns[0], stalls[0], heights, causes[0], frozen_ns[0], scores)

    def _outcome_of(self, record: CallRecord) -> Outcome:
        seen = record.shown_ns if self._shows_whole else record.received(self._freezes)
        wrong_bits = sum(len(flips) for path in record.paths for flips in path.damaged.values())
        return Outcome(
            record.branches,
            record.adapted,
            record.traffic,
            record.video_bits,
            wrong_bits,
            seen,
            record.due_ns,
            record.is_skipped if self._shows_whole else None,
            record.late_causes if self._point.settings.network else None,
            bottleneck_use(record, has_competing=bool(self._point.settings.competing)),
            adaptation(record),
        )

    def _network_figures(
        self, calls: Sequence[Outcome], scores: Scores, shown_ns: Integers, clock: Clock
    ) -> Columns:
        """Returns the columns of what the viewer saw, of the bottleneck, and of the controller."""
        figures = np.array([each.bottleneck + each.adaptation for each in calls]).T
        columns = viewer_figures(shown_ns, *self._frozen(calls, scores, shown_ns, clock), clock)
        return columns | dict(zip(BottleneckUse._fields + Adaptation._fields, figures, strict=True))

    def _frozen(
        self, calls: Sequence[Outcome], scores: Scores, shown_ns: Integers, clock: Clock
    ) -> tuple[Integers, Integers]:
        """Returns for how long each picture of each call was overdue, and why if it was."""
        if self._shows_whole:
            is_skipped = np.array([each.is_skipped for each in calls])
        else:
            is_skipped = scores.frozen & (scores.concealed[:, :, 2] == 0)
        due_ns = np.array([each.due_ns for each in calls])
        # If a picture came in time and still froze, the decoder had been given wrong bits.
        causes = np.array([each.late_causes for each in calls])
        np.maximum(causes, LOSS, out=causes)
        return frozen_times(shown_ns, due_ns, is_skipped, clock.period_ns), causes

    def _scored(self, calls: Sequence[Outcome], clock: Clock) -> tuple[Measured, Integers]:
        """Returns the calls' scores, and when each showed each picture."""
        received = [each.seen for each in calls if isinstance(each.seen, ReceivedStream)]
        if received:
            measured = self._decoded(calls, received)
            shown_ns = clock.captured_ns + clock.playout_delay_ns
            return measured, np.where(measured.scores.frozen, NEVER, shown_ns)
        shown_ns = np.array([each.seen for each in calls])
        return self._held(calls, scored_pictures(shown_ns, clock)), shown_ns

    @abstractmethod
    def _held(self, calls: Sequence[Outcome], on_screen: Integers) -> Measured:
        """Scores a receiver of whole pictures, given which it holds, indexed [call, picture]."""

    @abstractmethod
    def _decoded(self, calls: Sequence[Outcome], received: Sequence[ReceivedStream]) -> Measured:
        """Scores a receiver that decodes whatever it has received."""


class ReplayingScorer(CallScorer):
    """Scores calls whose streams are real, and so can be decoded again to be viewed."""

    def view(self, record: CallRecord) -> ReplayedTrial:
        """Decodes the bytes that arrived in a call, with no shortcut."""
        sent = self._sent(record)
        received = record.received(only_decodable=self._freezes)
        if not (self._shows_whole and self._point.settings.network):
            return ReplayedTrial(sent, received, self._display(record, received))
        # Even under a deadline, a protected picture may be decoded too late to be seen in its time.
        shown_ns = record.shown_ns[np.newaxis]
        scored, in_time = (
            self._on_screen(record, received, on_screen(shown_ns, record.clock)[0])
            for on_screen in (scored_pictures, pictures_in_time)
        )
        return ReplayedTrial(sent, received, scored, in_time if record.clock.waits else None)

    def _on_screen(
        self, record: CallRecord, received: ReceivedStream, shown: Integers
    ) -> Iterator[DisplayedPicture]:
        """Decodes what was received, and yields the picture that is `shown` at each time."""
        decoded = enumerate(self._display(record, received))
        is_skipped = record.is_skipped
        everything = np.arange(self._clip.size.macroblocks.area)
        number = NOTHING
        pixels = np.full(self._clip.size.picture_bytes, GREY, np.uint8)
        for time, wanted in enumerate(shown.tolist()):
            while number < wanted:
                number, (pixels, _) = next(decoded)
            is_held = wanted < time and not is_skipped[time]
            yield DisplayedPicture(pixels, everything if is_held else everything[:0])

    @abstractmethod
    def _sent(self, record: CallRecord) -> Bitstream:
        """Returns the stream that a call sent, or its first description."""

    @abstractmethod
    def _display(self, record: CallRecord, received: ReceivedStream) -> Iterator[DisplayedPicture]:
        """Yields a picture for each of the source's, decoded from the bytes that were received."""
