"""Sends trials with feedback, for which the encoder has to run inside the trial.

Until a sender gets feedback that a lossless call would not bring, it makes the stream that has been
encoded already. So trials begin without an encoder. A single encoder then goes through the lossless
call, and each trial takes a copy of it at the picture where that trial diverges.
"""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import asdict

import numpy as np

from codec.model.coded_picture import bitstream_of
from codec.model.decoding import ReceivedStream
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.encoder import FeedbackEncoder, lossless_reports
from codec.resilience.feedback.reports import FeedbackReports, Report
from codec.streams import prepare_stream
from codec.video.clip import Clip
from jobs.trials.batch import Link
from jobs.trials.call import Call
from jobs.trials.delivery import Delivery
from jobs.trials.encoding import Encoding
from jobs.trials.payload import Payload
from jobs.trials.point import Point
from jobs.trials.sender import Sender

# The calls that wait for the shared encoder hold at most about this many pictures' records.
_MAX_WAITING_PICTURES = 20_000


class FeedbackSender(Sender):
    """Sends the point's encoding until feedback would change it, and then encodes the rest."""

    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        super().__init__(point, encoding, clip)
        assert isinstance(point.settings.feedback, ReportingFeedback)
        self._feedback = point.settings.feedback
        self._point = point
        self._clip = clip
        [self._lossless] = encoding.streams
        self._budget = point.recipe.budget_of(encoding.bitstream)

    def trials_at_once(self, link: Link) -> int:
        return _MAX_WAITING_PICTURES // len(self._clip.pictures)

    def send(self, link: Link, trials: range) -> Iterator[Delivery]:
        unchanged: list[Call] = []
        diverged: list[tuple[Call, FeedbackReports]] = []
        for trial in trials:
            call = self.new_call(link, trial)
            if feedback := self._send_until_divergence(call):
                diverged.append((call, feedback))
            else:
                unchanged.append(call)
        if unchanged:
            yield self._delivery(link, unchanged, self.payload)
        for call in self._encode_the_rest(diverged):
            yield self._delivery(link, [call], self._own_payload(call))

    def warm_up(self, link: Link) -> None:
        # The shortest delay makes the method act on a loss within two pictures.
        encoder = self.new_encoder(self._feedback.model_copy(update={"delay": 1}))
        encoder.encode(self._clip.pictures[0], FeedbackReports())
        all_lost = Report(
            is_damaged=True, arrived=np.zeros(self._lossless.grid.macroblocks, np.bool_)
        )
        reports = [all_lost] * encoder.receiver_model.unreported
        encoder.encode(self._clip.pictures[1], FeedbackReports(reports))

    def new_call(self, link: Link, trial: int) -> Call:
        """Starts one trial's exchange of pictures and reports over the link."""
        settings = self._point.settings
        reporter = self._lossless.reporter(settings.decoder)
        protected = settings.transport.protect_first
        return Call(link, trial, self._feedback, reporter, len(self._clip.pictures), protected)

    def new_encoder(self, feedback: ReportingFeedback | None = None) -> FeedbackEncoder:
        """Returns a new encoder that acts on reports, by the point's method unless one is given."""
        return self._point.recipe.feedback_encoder(
            self._clip, self._budget, feedback or self._feedback, self._point.settings.decoder
        )

    def _lossless_reports(self, number: int) -> FeedbackReports:
        return lossless_reports(self._feedback, number, self._lossless.pictures)

    def _send_until_divergence(self, call: Call) -> FeedbackReports | None:
        """Sends the lossless stream, and returns the first feedback that could change it."""
        for picture in self._lossless.pictures:
            feedback = call.feedback()
            expected = self._lossless_reports(picture.number)
            is_late = len(feedback.reports) != len(expected.reports)
            reports_loss = any(report.is_damaged for report in feedback.reports)
            # At a fixed quantiser, a retransmission changes nothing in the stream.
            if is_late or reports_loss or (feedback.resent_bits and self._budget):
                return feedback
            call.send(picture)
        return None

    def _encode_the_rest(self, diverged: list[tuple[Call, FeedbackReports]]) -> Iterator[Call]:
        """Encodes and sends the remaining pictures of each diverged call, and then yields it.

        The list is emptied along the way, to free memory.
        """
        if not diverged:
            return
        diverged.sort(key=lambda entry: -entry[0].now)
        shared_encoder = self.new_encoder()
        pictures_encoded = 0
        while diverged:
            call, feedback = diverged.pop()
            for number in range(pictures_encoded, call.now):
                shared_encoder.encode(self._clip.pictures[number], self._lossless_reports(number))
            pictures_encoded = call.now
            encoder = deepcopy(shared_encoder) if diverged else shared_encoder
            call.send(encoder.encode(self._clip.pictures[call.now], feedback))
            for picture in self._clip.pictures[call.now :]:
                call.send(encoder.encode(picture, call.feedback()))
            yield call

    def _own_payload(self, call: Call) -> Payload:
        """Returns the payload of a call whose stream differs from the lossless one."""
        lossless = self._lossless.bitstream
        pictures = call.pictures
        bitstream = bitstream_of(lossless.codec, lossless.size, lossless.frame_rate, pictures)
        return Payload.of_one(prepare_stream(bitstream, pictures))

    def _delivery(self, link: Link, calls: Sequence[Call], payload: Payload) -> Delivery:
        """Finishes calls that all sent this payload, and collects what arrived in each."""
        for call in calls:
            call.finish()
        arrived = np.array([call.arrived for call in calls])
        flips = [call.flips for call in calls]
        residual_bit_errors = np.array([len(trial_flips) for trial_flips in flips])
        counts = [asdict(call.traffic) for call in calls]
        traffic = {name: np.array([each[name] for each in counts]) for name in counts[0]}
        traffic["kbps_wire"] = np.array([*map(link.kbps, traffic.pop("wire_bits").tolist())])
        kbps_source = payload.streams[0].bitstream.bitrate / 1000
        traffic["kbps_source"] = np.full(len(calls), kbps_source)
        traffic["residual_bit_errors"] = residual_bit_errors
        is_harmed = ~arrived.all(axis=1) | (residual_bit_errors > 0)
        may_differ = is_harmed | (payload is not self.payload)
        trials = np.array([call.trial for call in calls])
        parsed = calls[0].reporter.parsed if len(calls) == 1 else ()
        received = ReceivedStream(arrived, flips, parsed=parsed)
        return Delivery(trials, payload, received, may_differ, traffic)
