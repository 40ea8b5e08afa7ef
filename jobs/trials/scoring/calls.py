"""Scores calls from their records, and replays them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from channel.call.record import Traffic
from channel.network.rules import NEVER
from codec.base.arrays import Flags, Integers
from codec.dsp.blocks import GREY
from codec.metrics.scores import Scores
from codec.model.decoding import DisplayedPicture, ReceivedStream
from codec.streams import prepare_stream
from codec.video.clip import Clip
from jobs.trials.clock import Clock
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.record import CallRecord
from jobs.trials.rows import Columns, kbps
from jobs.trials.scoring.bottleneck_use import BottleneckUse, bottleneck_use
from jobs.trials.scoring.call_figures import delays_ms, stalls_ns, traffic_figures, viewer_figures
from jobs.trials.scoring.freeze_table import NOTHING
from jobs.trials.scoring.scorer import ReplayedTrial, ScoredTrials, Scorer
from jobs.trials.scoring.viewer import pictures_in_time, scored_pictures
from jobs.trials.sources.base import SentBranch, bitstream_like


class Timeline(NamedTuple):
    """A call as its viewer saw it, for a plot."""

    record: CallRecord
    # When each picture was shown, or `NEVER`, and the call's row of `stall_lengths`.
    shown_ns: Integers
    stalls_ns: Integers


class _Outcome(NamedTuple):
    """What is kept of a record until its group is scored."""

    branches: Sequence[SentBranch]
    traffic: Traffic
    video_bits: int
    wrong_bits: int
    # For a receiver of whole pictures, when it showed each. For any other, what it has to decode.
    seen: Integers | ReceivedStream
    due_ns: Integers
    # For a receiver of whole pictures, those that the encoder skipped. Any other's scores tell.
    is_skipped: Flags | None
    bottleneck: BottleneckUse


class CallScorer:
    """Scores the calls of one point."""

    def __init__(self, point: Point, scorer: Scorer, clip: Clip) -> None:
        self._point = point
        self._scorer = scorer
        self._clip = clip
        self._freezes = point.settings.decoder_in_use.concealment.freezes
        # Such a receiver shows only pictures of a clean decode, so its scores are looked up.
        self._shows_whole = self._freezes and len(scorer.payload.streams) == 1

    def score(self, records: Iterable[CallRecord]) -> ScoredTrials:
        """Returns the scores and the columns of these calls."""
        calls = []
        for record in records:
            calls.append(self._outcome_of(record))
        scores, shown_ns = self._scored(calls, record.clock)
        has_network = self._point.settings.network is not None
        columns = traffic_figures([each.traffic for each in calls], self._clip, has_network)
        columns["kbps_source"] = kbps(np.array([each.video_bits for each in calls]), self._clip)
        picture_columns = {}
        columns["residual_bit_errors"] = np.array([each.wrong_bits for each in calls])
        if has_network:
            columns |= self._network_figures(calls, scores, shown_ns, record.clock)
            picture_columns["delay_ms"] = delays_ms(shown_ns, record.clock)
        return ScoredTrials(np.ones(len(calls), np.bool_), scores, columns, picture_columns)

    def timeline(self, record: CallRecord) -> Timeline:
        _, shown_ns = self._scored([self._outcome_of(record)], record.clock)
        return Timeline(record, shown_ns[0], stalls_ns(shown_ns, record.clock)[0])

    def view(self, record: CallRecord) -> ReplayedTrial:
        """Decodes the bytes that arrived in a call, with no shortcut."""
        payload = self._payload_of(record.branches)
        received = record.received(only_decodable=self._freezes)
        if not (self._shows_whole and self._point.settings.network):
            return ReplayedTrial(payload, received, self._scorer.display(payload, received))
        # Even under a deadline, a protected picture may be decoded too late to be seen in its time.
        shown_ns = record.shown_ns[np.newaxis]
        scored, in_time = (
            self._on_screen(payload, received, on_screen(shown_ns, record.clock)[0])
            for on_screen in (scored_pictures, pictures_in_time)
        )
        return ReplayedTrial(payload, received, scored, in_time if record.clock.waits else None)

    def _outcome_of(self, record: CallRecord) -> _Outcome:
        seen = record.shown_ns if self._shows_whole else record.received(self._freezes)
        wrong_bits = sum(len(flips) for path in record.paths for flips in path.damaged.values())
        return _Outcome(
            record.branches,
            record.traffic,
            record.video_bits,
            wrong_bits,
            seen,
            record.due_ns,
            record.is_skipped if self._shows_whole else None,
            bottleneck_use(record),
        )

    def _network_figures(
        self, calls: Sequence[_Outcome], scores: Scores, shown_ns: Integers, clock: Clock
    ) -> Columns:
        """Returns the columns of what the viewer saw, and of the bottleneck."""
        if self._shows_whole:
            is_skipped = np.array([each.is_skipped for each in calls])
        else:
            is_skipped = scores.frozen & (scores.concealed[:, :, 2] == 0)
        due_ns = np.array([each.due_ns for each in calls])
        uses = np.array([each.bottleneck for each in calls]).T
        columns = viewer_figures(shown_ns, due_ns, is_skipped, clock)
        return columns | dict(zip(BottleneckUse._fields, uses, strict=True))

    def _scored(self, calls: Sequence[_Outcome], clock: Clock) -> tuple[Scores, Integers]:
        """Returns the calls' scores, and when each showed each picture."""
        branches = [each.branches for each in calls]
        received = [each.seen for each in calls if isinstance(each.seen, ReceivedStream)]
        if received:
            scores = self._decoded(branches, received)
            return scores, np.where(
                scores.frozen, NEVER, clock.captured_ns + clock.playout_delay_ns
            )
        shown_ns = np.array([each.seen for each in calls])
        shown = scored_pictures(shown_ns, clock)
        assert self._scorer.known
        return self._scorer.known.freeze_table.score(shown, branches), shown_ns

    def _decoded(
        self, branches: Sequence[Sequence[SentBranch]], received: Sequence[ReceivedStream]
    ) -> Scores:
        """Decodes the calls that sent the point's own encoding together, and any others singly."""
        scorer = self._scorer
        records = scorer.clean.records.repeat(len(received), axis=0)
        harmed = []
        for row, (sent, each) in enumerate(zip(branches, received, strict=True)):
            if sent:
                records[row] = scorer.score(self._payload_of(sent), each).records[0]
            elif each.flips or not each.arrived.all():
                harmed.append(row)
        if harmed:
            together = ReceivedStream.joined([received[row] for row in harmed])
            records[harmed] = scorer.score(scorer.payload, together).records
        return Scores(records)

    def _payload_of(self, branches: Sequence[SentBranch]) -> Payload:
        if not branches:
            return self._scorer.payload
        pictures = [picture for each in branches for picture in each.pictures]
        bitstream = bitstream_like(self._scorer.payload.streams[0].bitstream, pictures)
        # Only a single encoder's own pictures bring their parses.
        return Payload.of_one(prepare_stream(bitstream, pictures if len(branches) == 1 else None))

    def _on_screen(
        self, payload: Payload, received: ReceivedStream, shown: Integers
    ) -> Iterator[DisplayedPicture]:
        """Decodes what was received, and yields the picture that is `shown` at each time."""
        decoded = enumerate(self._scorer.display(payload, received))
        stream = payload.streams[0]
        everything = np.arange(stream.grid.macroblocks)
        number = NOTHING
        pixels = np.full(self._clip.size.picture_bytes, GREY, np.uint8)
        for time, wanted in enumerate(shown.tolist()):
            while number < wanted:
                number, (pixels, _) = next(decoded)
            is_held = wanted < time and not stream.skipped[time]
            yield DisplayedPicture(pixels, everything if is_held else everything[:0])
