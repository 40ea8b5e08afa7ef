"""Trials under feedback, where the encoder runs inside each.

Until a trial's sender gets news that a lossless call would not bring, it makes the stream that is
already there. So trials begin without one. A single sender then goes through the lossless call,
and each trial takes a copy of it at the picture where their ways part.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import asdict, replace

import numpy as np

from codec.h263.decoder.plain import decode_plainly
from codec.metrics.scores import Scores
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.receiver_model import Report
from codec.resilience.feedback.sender import FeedbackReports, Sender, lossless_reports
from codec.video.clip import Clip
from jobs.trials.base import Outcomes, Trials, Viewing
from jobs.trials.call import Call
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point
from jobs.trials.single import SingleTrials

# Trials wait with their decoders, which hold about this many bytes of pictures.
_WAITING_BYTES = 20_000_000


class ClosedLoop(Trials):
    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        super().__init__(point, encoding, clip)
        feedback, budget = point.settings.feedback, point.recipe.budget
        assert isinstance(feedback, ReportingFeedback)
        self._lossless, self._parsed = encoding.bitstream, encoding.parsed.pictures
        self._feedback = feedback
        self._aim = budget and replace(
            budget, bitrate=self._lossless.target_bitrate or budget.bitrate
        )

    @property
    def at_once(self) -> int:
        form = self._lossless.format
        held = (form.references + form.spare_pictures + 6) * form.coded_size.picture_bytes
        return _WAITING_BYTES // held

    def clean(self) -> Scores:
        arrived = np.ones((1, sum(map(len, self._lossless.pictures))), np.bool_)
        return self._encoding.parsed.score(arrived, self._clip, self._settings, ssim=self._ssim)

    def run(self, trials: range) -> Outcomes:
        ended = {trial: (call.finish(), self._traffic(call)) for trial, call in self.calls(trials)}
        scores, counts = zip(*(ended[trial] for trial in trials), strict=True)
        traffic = {name: np.array([each[name] for each in counts]) for name in counts[0]}
        return Outcomes(traffic, np.arange(len(trials)), Scores.joined(scores))

    def view(self, trial: int) -> Viewing:
        [(_, call)] = self.calls(range(trial, trial + 1))
        call.finish()
        transcript, form = call.transcript(), self._lossless.format
        return Viewing(decode_plainly(transcript.received, form, self._settings, True), transcript)

    def warm_up(self) -> None:
        SingleTrials(self._point, self._encoding, self._clip).warm_up()
        # Hearing of a loss at once, so that the method acts.
        feedback = self._feedback.model_copy(update={"delay": 1})
        sender = self._point.recipe.sender(self._clip, self._aim, feedback, self._settings)
        nothing = np.zeros(sender.encoder.format.grid.macroblocks, np.bool_)
        sender.encode(self._clip.pictures[0], FeedbackReports())
        sender.encode(
            self._clip.pictures[1],
            FeedbackReports([Report(True, nothing)] * sender.receiver_model.unreported),
        )

    def _traffic(self, call: Call) -> dict[str, float]:
        counts = asdict(call.link.traffic)
        return {
            "kbps_source": self._kbps(call.stream_bits),
            "kbps_wire": self._kbps(counts.pop("wire_bits")),
            "residual_bit_errors": call.wrong_bits,
        } | counts

    def new_sender(self) -> Sender:
        return self._point.recipe.sender(self._clip, self._aim, self._feedback, self._settings)

    def calls(self, trials: range) -> Iterator[tuple[int, Call]]:
        """Each trial and its call, carried to the last picture, in any order."""
        parted = []
        for trial in trials:
            call = Call(self._point, trial, self._lossless.format, self._clip)
            if reports := self._until_news(call):
                parted.append((trial, call, reports))
            else:
                yield trial, call
        parted.sort(key=lambda entry: -entry[1].now)
        shared, reached = self.new_sender(), 0
        while parted:
            trial, call, reports = parted.pop()
            for number in range(reached, reached := call.now):
                shared.encode(self._clip.pictures[number], self._good_news(number))
            self._go_on(call, deepcopy(shared) if parted else shared, reports)
            yield trial, call

    def _good_news(self, number: int) -> FeedbackReports:
        return lossless_reports(self._feedback, number, self._lossless.pictures)

    def _until_news(self, call: Call) -> FeedbackReports | None:
        for segments, sizes in zip(self._lossless.pictures, self._lossless.sizes, strict=True):
            reports = call.reports()
            surprising = len(reports.reports) != len(self._good_news(call.now).reports)
            harmed = any(report.harmed for report in reports.reports)
            # At a fixed quantiser, what is sent again changes nothing.
            if surprising or harmed or (reports.resent_bits and self._aim):
                return reports
            call.carry(segments, sizes, self._parsed[call.now])
        return None

    def _go_on(self, call: Call, sender: Sender, reports: FeedbackReports | None) -> None:
        for picture in self._clip.pictures[call.now :]:
            segments = sender.encode(picture, reports or call.reports())
            call.carry(segments, sender.encoder.sizes, sender.encoder.parsed)
            reports = None
