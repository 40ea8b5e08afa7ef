"""Joins the stages of one point's trials: its loop, closed or open, and then scoring."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from channel.models.ideal import Ideal
from codec.dsp.lanes import LANES, filling_all_lanes
from codec.video.clip import Clip
from jobs.base.errors import PluginError
from jobs.trials.batch import OpenLoop
from jobs.trials.call import ClosedLoop
from jobs.trials.encoding import Encoding
from jobs.trials.paths import path_streams
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.record import CallRecord
from jobs.trials.scoring.adaptive_calls import AdaptiveScorer
from jobs.trials.scoring.encoded_calls import EncodingScorer
from jobs.trials.scoring.known_scores import KnownScores
from jobs.trials.scoring.scorer import ReplayedTrial, ScoredTrials, Scorer

# The calls that are scored together have at most about this many pictures, or packets.
_MAX_PICTURES_PER_GROUP = 100_000
_MAX_PACKETS_PER_GROUP = 2_000_000


class Pipeline:
    """Runs and scores the trials of one point."""

    def __init__(
        self, point: Point, encoding: Encoding, clip: Clip, known: KnownScores | None = None
    ) -> None:
        """`known` is what an earlier pipeline learnt of the same encoding, if there was one."""
        if point.plugin_failure:
            raise PluginError(point.plugin_failure)
        point.recipe.check_libraries()
        self._point = point
        self._clip = clip
        settings = point.settings
        method = settings.descriptions
        decoded = [each.clean_pictures() for each in encoding.streams]
        side_bytes = method.make_side_information(clip, decoded)
        self.payload = Payload(encoding.streams, side_bytes, method.side_information_assured)
        self._paths = path_streams(self.payload, method, settings.transport, len(clip.pictures))
        if not known and len(encoding.streams) == 1:
            known = KnownScores(encoding.streams[0], clip, point.measures.metrics)
        self.scorer = Scorer(point, self.payload, clip, known)
        self.call_scorer = (
            AdaptiveScorer(point, clip)
            if settings.controller
            else EncodingScorer(point, self.scorer, clip)
        )
        self.open_loop = OpenLoop(point, self.payload, self._paths, clip)
        self._last_replayed: tuple[tuple[int, int | None], CallRecord] | None = None

    @cached_property
    def closed_loop(self) -> ClosedLoop:
        return ClosedLoop(self._point, self.payload, self._paths, self._clip)

    @property
    def trials_at_once(self) -> int:
        """The largest number of trials that `run` should be given."""
        if self._point.settings.is_open_loop:
            return filling_all_lanes(max(self.open_loop.trials_at_once, 1))
        if self.closed_loop.is_live:
            # Each such call has a stream of its own to hold, and nothing to share.
            return 1
        by_pictures = _MAX_PICTURES_PER_GROUP // len(self._clip.pictures)
        by_packets = _MAX_PACKETS_PER_GROUP // max(self.closed_loop.packets, 1)
        return filling_all_lanes(max(min(by_pictures, by_packets), 1))

    def run(self, trials: range) -> ScoredTrials:
        """Runs these trials, and scores them by whatever shortcuts there are."""
        if not self._point.settings.is_open_loop:
            return self.call_scorer.score(map(self.closed_loop.run, trials))
        received, may_differ, traffic = self.open_loop.run(trials)
        scores = None
        if may_differ.any():
            admitted = self.open_loop.admitted(received.select(np.flatnonzero(may_differ)))
            scores = self.scorer.score(self.payload, admitted)
        return ScoredTrials(may_differ, scores, traffic, {})

    def replayed_call(self, trial: int, coded: int | None = None) -> CallRecord:
        """Runs one call, unless it was the last to be replayed: a live one takes long."""
        if not self._last_replayed or self._last_replayed[0] != (trial, coded):
            self._last_replayed = (trial, coded), self.closed_loop.run(trial, coded)
        return self._last_replayed[1]

    def view(self, trial: int, coded: int | None = None) -> ReplayedTrial:
        """Runs one trial, and decodes the bytes that arrived with no shortcut."""
        if not self._point.settings.is_open_loop:
            return self.call_scorer.view(self.replayed_call(trial, coded))
        admitted = self.open_loop.admitted(self.open_loop.run(range(trial, trial + 1)).received)
        sent = self.payload.streams[0].bitstream
        return ReplayedTrial(sent, admitted, self.scorer.display(self.payload, admitted))

    @property
    def filling_seconds(self) -> float:
        """The time so far that went into work which later trials will only look up."""
        branches = None if self._point.settings.is_open_loop else self.closed_loop.branches
        return sum(each.filling_seconds for each in (self.scorer.known, branches) if each)

    def warm_up(self) -> None:
        """Calls each kernel that a trial with losses would, so that it gets compiled."""
        settings = self._point.settings
        self.run(range(1))
        if not settings.is_open_loop and self.closed_loop.is_live:
            self.closed_loop.live_encoders.warm_up()
        # Only the shape of this matters, and a network's channel may need a clock.
        point = replace(self._point, channel=Ideal()) if settings.network else self._point
        received = OpenLoop(point, self.payload, self._paths, self._clip).run(range(1)).received
        # The last segment is lost, so that concealment runs; and so is the first, if it can be.
        received.arrived[0] = True
        received.arrived[0, [0, -1]] = settings.transport.protect_first > 0, False
        if settings.channel.flips_bits:
            for path in self._paths:
                path.transmission.after_errors([np.arange(1)], keeps_damaged=True)
            last_bit = 8 * len(bytes(self.payload.streams[0].bitstream)) - 1
            received = received._replace(flips=[np.array([last_bit])])
        # A single trial and a full set of SIMD lanes are decoded by different kernels. A scorer
        # that knew the stream would decode equal trials only once.
        plain = Scorer(self._point, self.payload, self._clip, None)
        for count in (1, LANES):
            plain.score(self.payload, received.select(np.zeros(count, np.int64)))
        _ = self.scorer.clean
