"""Takes trials through a network: sender, link and play-out in simulated time, then the decoder."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from channel.network.call import Call
from channel.network.packets import Layout
from channel.network.rules import NEVER
from codec.base.arrays import Flags, Integers
from codec.dsp.blocks import GREY
from codec.metrics.scores import Scores
from codec.model.decoding import DisplayedPicture, ReceivedStream
from codec.streams import prepare_stream
from codec.video.clip import Clip
from jobs.trials.clock import Clock
from jobs.trials.encoding import Encoding
from jobs.trials.network.branch_scores import BranchScores
from jobs.trials.network.repair import asks_for_key_pictures, repair_for
from jobs.trials.network.senders import (
    BranchingSender,
    CallSender,
    ReportReadingSender,
    SentCall,
    Stretch,
)
from jobs.trials.payload import Payload
from jobs.trials.pipeline import Pipeline, ReplayedTrial, ScoredTrials
from jobs.trials.point import Point
from jobs.trials.route import NetworkLink
from jobs.trials.rows import Columns
from jobs.trials.scoring.call_figures import (
    TRAFFIC,
    delays_ms,
    stalls_ns,
    traffic_of,
    viewer_figures,
)
from jobs.trials.scoring.freeze_table import NOTHING
from jobs.trials.scoring.known_scores import KnownScores
from jobs.trials.scoring.viewer import Reception, pictures_in_time, reception_of, scored_pictures
from jobs.trials.sources.branches import Branches, bitstream_like

# The trials that are scored together have at most about this many pictures, or segments.
_MAX_PICTURES_PER_GROUP = 100_000
_MAX_SEGMENTS_PER_GROUP = 2_000_000


class _Trial(NamedTuple):
    """What is kept of a call until it is scored."""

    stretches: Sequence[Stretch]
    traffic: Integers
    # For a receiver of whole pictures, when it showed each. For any other, the segments it had.
    shown_ns: Integers
    arrived: Flags


class Timeline(NamedTuple):
    """All that happened in one trial, for a plot."""

    calls: Sequence[Call]
    clock: Clock
    # When each picture was shown, or `NEVER`, and the trial's row of `stall_lengths`.
    shown_ns: Integers
    stalls_ns: Integers


class NetworkPipeline(Pipeline):
    """Runs the trials of a point that has a network."""

    def __init__(
        self, point: Point, encoding: Encoding, clip: Clip, known: KnownScores | None = None
    ) -> None:
        super().__init__(point, encoding, clip, known)
        settings = point.settings
        self._clip = clip
        self._payload = self.sender.payload
        self._stream = stream = encoding.streams[0]
        self._is_one_stream = len(encoding.streams) == 1
        # Such a receiver shows only pictures of a clean decode, so its scores are looked up.
        self._shows_whole = self._is_one_stream and settings.decoder_in_use.concealment.freezes
        order = stream.bitstream.display_order or range(len(clip.pictures))
        self._clock = Clock(settings, clip.frame_rate, order)
        self._network = NetworkLink(point, self._payload, self.link.paths, self._clock)
        self._call_sender = CallSender(self._network)
        self.branches: Branches | None = None
        if asks_for_key_pictures(settings.feedback):
            self.branches = Branches(point.recipe, clip, stream, self._network.lay_out)
            self._branch_scores = BranchScores(self.branches, stream, clip, point.measures.metrics)
            self._call_sender = BranchingSender(self._network, self.branches)
        elif repair_for(settings.feedback).reports:
            self._call_sender = ReportReadingSender(self._network, point, stream, clip)

    @property
    def trials_at_once(self) -> int:
        if isinstance(self._call_sender, ReportReadingSender):
            return 1
        segments = sum(stream.bitstream.segment_count for stream in self._payload.streams)
        by_pictures = _MAX_PICTURES_PER_GROUP // len(self._clip.pictures)
        return max(min(by_pictures, _MAX_SEGMENTS_PER_GROUP // segments), 1)

    @property
    def filling_seconds(self) -> float:
        parts = (self.branches, self._branch_scores) if self.branches else ()
        return super().filling_seconds + sum(part.filling_seconds for part in parts)

    def run(self, trials: range) -> Iterator[ScoredTrials]:
        kept = [self._played_out(self._call_sender.send(trial)) for trial in trials]
        scores, shown_ns = self._scored(kept)
        columns = self._traffic_columns(kept) | viewer_figures(shown_ns, self._clock)
        picture_columns = {"delay_ms": delays_ms(shown_ns, self._clock)}
        may_differ = np.ones(len(trials), np.bool_)
        yield ScoredTrials(np.array(trials), may_differ, scores, columns, picture_columns)

    def view(self, trial: int) -> ReplayedTrial:
        sent = self._call_sender.send(trial)
        kept = self._played_out(sent)
        payload = self._payload_of(kept.stretches)
        if not self._shows_whole:
            admitted = self.playout.admit(payload, ReceivedStream(kept.arrived[np.newaxis]))
            return ReplayedTrial(payload, admitted, self.receiver.display(payload, admitted))
        pictures = sent.calls[0].pictures
        is_decodable = pictures["decodable_ns"] != NEVER
        admitted = ReceivedStream(is_decodable.repeat(pictures["segments"])[np.newaxis])
        scored = self._holding(payload, admitted, scored_pictures(kept.shown_ns, self._clock))
        if not self._clock.waits:
            return ReplayedTrial(payload, admitted, scored)
        in_time = self._holding(payload, admitted, pictures_in_time(kept.shown_ns, self._clock))
        return ReplayedTrial(payload, admitted, scored, in_time)

    def timeline(self, trial: int) -> Timeline:
        """Runs one trial, and returns its packets and the times of its pictures."""
        sent = self._call_sender.send(trial)
        kept = self._played_out(sent)
        shown_ns = kept.shown_ns[np.newaxis] if self._shows_whole else self._scored([kept])[1]
        return Timeline(sent.calls, self._clock, shown_ns[0], stalls_ns(shown_ns, self._clock)[0])

    def warm_up(self) -> None:
        super().warm_up()
        list(self.run(range(1)))

    def _played_out(self, sent: SentCall) -> _Trial:
        reception = reception_of(sent.calls, self._clock, self._is_one_stream)
        arrived = np.empty(0, np.bool_) if self._shows_whole else self._arrived(sent, reception)
        traffic = traffic_of(sent.calls, reception.is_lacking)
        return _Trial(sent.stretches, traffic, reception.shown_ns, arrived)

    def _arrived(self, sent: SentCall, reception: Reception) -> Flags:
        """Returns whether each segment of the call's payload was whole at its deadline."""
        if sent.stretches:
            layout = Layout.joined([stretch.layout for stretch in sent.stretches])
            return layout.arrived(reception.is_lacking[0])
        segments = sum(stream.bitstream.segment_count for stream in self._payload.streams)
        arrived = np.zeros(segments, np.bool_)
        for timed, is_lacking in zip(self._network.paths, reception.is_lacking, strict=True):
            arrived[timed.path.segments] = timed.layout.arrived(is_lacking)
        return arrived

    def _scored(self, trials: Sequence[_Trial]) -> tuple[Scores, Integers]:
        """Returns the trials' scores, and when each showed each picture."""
        if self._shows_whole:
            shown_ns = np.array([trial.shown_ns for trial in trials])
            return self._looked_up(trials), shown_ns
        scores = self._decoded(trials)
        return scores, np.where(scores.frozen, NEVER, self._clock.earliest_ns)

    def _looked_up(self, trials: Sequence[_Trial]) -> Scores:
        shown = np.array([scored_pictures(trial.shown_ns, self._clock) for trial in trials])
        if not self.branches:
            assert self._known
            return self._known.score_shown(shown)
        trunk = [Stretch(self.branches.trunk, self.branches.trunk.stop)]
        return self._branch_scores.score([trial.stretches or trunk for trial in trials], shown)

    def _decoded(self, trials: Sequence[_Trial]) -> Scores:
        """Decodes the trials that sent the point's own encoding together, and any others singly."""
        records = self._clean.records.repeat(len(trials), axis=0)
        harmed = [
            at for at, each in enumerate(trials) if not (each.stretches or each.arrived.all())
        ]
        groups = [[at] for at, trial in enumerate(trials) if trial.stretches]
        for rows in filter(None, [harmed, *groups]):
            payload = self._payload_of(trials[rows[0]].stretches)
            received = ReceivedStream(np.array([trials[at].arrived for at in rows]))
            admitted = self.playout.admit(payload, received)
            records[rows] = self.receiver.score(payload, admitted).records
        return Scores(records)

    @cached_property
    def _clean(self) -> Scores:
        return self.clean_scores()

    def _payload_of(self, stretches: Sequence[Stretch]) -> Payload:
        if not stretches:
            return self._payload
        pictures = [picture for stretch in stretches for picture in stretch.pictures]
        bitstream = bitstream_like(self._stream.bitstream, pictures)
        is_parsed = pictures[-1].parsed is not None and len(stretches) == 1
        return Payload.of_one(prepare_stream(bitstream, pictures if is_parsed else None))

    def _traffic_columns(self, trials: Sequence[_Trial]) -> Columns:
        counts = np.array([trial.traffic for trial in trials]).T
        columns: Columns = dict(zip(TRAFFIC, counts, strict=True))
        own_bits = sum(path.sent.stream_bits for path in self.link.paths)
        source_bits = [sum(each.bits for each in trial.stretches) or own_bits for trial in trials]
        wire_bits = columns.pop("wire_bits").tolist()
        return columns | {
            "kbps_wire": np.array([*map(self.link.kbps, wire_bits)]),
            "kbps_source": np.array([*map(self.link.kbps, source_bits)]),
            **dict.fromkeys(("bit_errors", "packets_damaged", "residual_bit_errors"), 0),
        }

    def _holding(
        self, payload: Payload, admitted: ReceivedStream, shown: Integers
    ) -> Iterator[DisplayedPicture]:
        """Decodes what was admitted, and yields the picture that is `shown` at each time."""
        decoded = enumerate(self.receiver.display(payload, admitted))
        skipped = payload.streams[0].skipped
        everything = np.arange(self._stream.grid.macroblocks)
        number = NOTHING
        pixels = np.full(self._clip.size.picture_bytes, GREY, np.uint8)
        for time, wanted in enumerate(shown.tolist()):
            while number < wanted:
                number, (pixels, _) = next(decoded)
            is_held = wanted < time and not skipped[time]
            yield DisplayedPicture(pixels, everything if is_held else everything[:0])
