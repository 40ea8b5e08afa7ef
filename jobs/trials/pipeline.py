"""Takes every trial through the same stages: sender, link, play-out, decoder and scoring."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.dsp.lanes import LANES, filling_all_lanes
from codec.metrics.scores import Scores
from codec.model.decoding import DisplayedPicture, ReceivedStream
from codec.resilience.feedback.base import ReportingFeedback
from codec.video.clip import Clip
from jobs.trials.batch import Link
from jobs.trials.encoding import Encoding
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.rows import Columns
from jobs.trials.scoring.decodable import FreezingPlayout, Playout
from jobs.trials.scoring.known_scores import KnownScores
from jobs.trials.scoring.scorer import Receiver
from jobs.trials.sender import Sender
from jobs.trials.sources.live import FeedbackSender


class ReplayedTrial(NamedTuple):
    """One trial's payload, received data and displayed pictures, for a replay."""

    payload: Payload
    # What play-out gave the decoder.
    received: ReceivedStream
    # The picture that each of the source's is scored against.
    pictures: Iterator[DisplayedPicture]
    # What was on the screen in each frame period, if late pictures make that another sequence.
    pictures_in_time: Iterator[DisplayedPicture] | None = None


class ScoredTrials(NamedTuple):
    """Some trials that have been through the pipeline."""

    trials: Integers
    # Whether each may differ from the loss-free decode, and the scores of those that may.
    may_differ: Flags
    scores: Scores | None
    # The further columns of the trial table, each with a value per trial or one for all, and those
    # of the picture table, indexed [trial, picture].
    columns: Columns
    picture_columns: Columns


class Pipeline:
    """Runs the trials of one point over a link that takes no time.

    `network/pipeline.py` does so in simulated time.
    """

    def __init__(
        self, point: Point, encoding: Encoding, clip: Clip, known: KnownScores | None = None
    ) -> None:
        """`known` is what an earlier pipeline learnt of the same encoding, if there was one."""
        point.recipe.check_libraries()
        self._settings = settings = point.settings
        has_feedback = isinstance(settings.feedback, ReportingFeedback) and not settings.network
        self.sender = (FeedbackSender if has_feedback else Sender)(point, encoding, clip)
        self.link = Link(point, self.sender.payload, clip)
        self.playout = FreezingPlayout() if settings.decoder.concealment.freezes else Playout()
        if not known and len(encoding.streams) == 1:
            known = KnownScores(encoding.streams[0], clip, point.measures.metrics)
        self._known = known
        self.receiver = Receiver(point, clip, known)
        # It would decode equal trials again and again, which is what warming up needs.
        self._plain_receiver = Receiver(point, clip, None)

    @property
    def trials_at_once(self) -> int:
        """The largest number of trials that `run` should be given."""
        return filling_all_lanes(max(self.sender.trials_at_once(self.link), 1))

    def run(self, trials: range) -> Iterator[ScoredTrials]:
        """Runs these trials, and yields them in groups."""
        for delivery in self.sender.send(self.link, trials):
            scores = None
            if delivery.may_differ.any():
                received = delivery.received.select(np.flatnonzero(delivery.may_differ))
                admitted = self.playout.admit(delivery.payload, received)
                scores = self.receiver.score(delivery.payload, admitted)
            yield ScoredTrials(delivery.trials, delivery.may_differ, scores, delivery.traffic, {})

    def view(self, trial: int) -> ReplayedTrial:
        """Runs one trial, and decodes the bytes that arrived with no shortcut."""
        [delivery] = self.sender.send(self.link, range(trial, trial + 1))
        admitted = self.playout.admit(delivery.payload, delivery.received)
        pictures = self.receiver.display(delivery.payload, admitted)
        return ReplayedTrial(delivery.payload, admitted, pictures)

    @property
    def filling_seconds(self) -> float:
        """The time so far that went into work which later trials will only look up."""
        return self._known.filling_seconds if self._known else 0.0

    def clean_scores(self) -> Scores:
        """Returns the scores of a trial in which everything that is sent arrives intact."""
        if self._known:
            return self._known.clean
        payload = self.sender.payload
        method = self._settings.descriptions
        is_sent = [method.path_of(number) is not None for number in range(method.count)]
        counts = [stream.bitstream.segment_count for stream in payload.streams]
        return self.receiver.score(payload, ReceivedStream(np.repeat([is_sent], counts, axis=1)))

    def warm_up(self) -> None:
        """Calls each kernel that a trial with losses would, so that it gets compiled."""
        self.clean_scores()
        payload = self.sender.payload
        received = self.link.carry(range(1)).received
        # The last segment is lost, so that concealment runs; and so is the first, if it can be.
        received.arrived[0] = True
        received.arrived[0, [0, -1]] = self._settings.transport.protect_first > 0, False
        if self._settings.channel.flips_bits:
            for path in self.link.paths:
                path.sent.after_errors([np.arange(1)], keeps_damaged=True)
            last_bit = 8 * len(bytes(payload.streams[0].bitstream)) - 1
            received = received._replace(flips=[np.array([last_bit])])
        # A single trial and a full set of SIMD lanes are decoded by different kernels.
        for count in (1, LANES):
            self._plain_receiver.score(payload, received.select(np.zeros(count, np.int64)))
        self.sender.warm_up(self.link)
