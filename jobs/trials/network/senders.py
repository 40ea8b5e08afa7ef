"""Gives each call its pictures, and runs it to its end."""

from collections.abc import Sequence
from typing import NamedTuple

from channel.network.call import Call, Need
from channel.network.packets import Layout
from codec.interface.stream import PreparedStream
from codec.model.coded_picture import CodedPicture
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.reports import FeedbackReports, Report, Reporter
from codec.video.clip import Clip
from jobs.trials.point import Point
from jobs.trials.route import NetworkLink
from jobs.trials.sources.branches import Branch, Branches

# A call is given at most so many pictures of a branch at once, as it may soon leave that branch.
_PICTURES_OFFERED = 256


class Stretch(NamedTuple):
    """The part of a branch that a call sent: from its start to before the picture `stop`."""

    branch: Branch
    stop: int

    @property
    def pictures(self) -> Sequence[CodedPicture]:
        return self.branch.pictures[: self.stop - self.branch.start]

    @property
    def bits(self) -> int:
        return self.branch.bits_before[self.stop - self.branch.start]

    @property
    def layout(self) -> Layout:
        return self.branch.layout(self.branch.start, self.stop)


class SentCall(NamedTuple):
    """A trial that has been through the network."""

    # There is one for each path.
    calls: Sequence[Call]
    # The stream that was sent. This is empty if it was the point's own encoding.
    stretches: Sequence[Stretch] = ()


class CallSender:
    """Sends the point's encoding as it is, whatever comes back."""

    def __init__(self, link: NetworkLink) -> None:
        self._link = link

    def send(self, trial: int) -> SentCall:
        """Runs one trial's call."""
        calls = []
        for timed in self._link.paths:
            calls.append(self._link.open(trial, timed))
            calls[-1].offer(timed.layout)
            calls[-1].run()
        return SentCall(calls)


class BranchingSender(CallSender):
    """Goes over to another branch whenever it is asked for a key picture."""

    def __init__(self, link: NetworkLink, branches: Branches) -> None:
        super().__init__(link)
        self._branches = branches

    def send(self, trial: int) -> SentCall:
        call = self._link.open(trial, self._link.paths[0])
        branch = self._branches.trunk
        stretches = []
        while need := call.run():
            number = call.next_picture
            if need is Need.KEY_PICTURE:
                stretches.append(Stretch(branch, number))
                branch = self._branches.starting_at(number)
            if branch.stop == number:
                self._branches.lengthen(branch)
            call.offer(branch.layout(number, min(number + _PICTURES_OFFERED, branch.stop)))
        self._branches.end_call()
        return SentCall([call], stretches and [*stretches, Stretch(branch, call.next_picture)])


class ReportReadingSender(CallSender):
    """Encodes each picture anew, in the light of the reports that have come back by then."""

    def __init__(self, link: NetworkLink, point: Point, stream: PreparedStream, clip: Clip) -> None:
        super().__init__(link)
        feedback = point.settings.feedback_at(clip.frame_rate)
        assert isinstance(feedback, ReportingFeedback)
        self._feedback = feedback
        self._recipe = point.recipe
        self._decoder = point.settings.decoder
        self._stream = stream
        self._clip = clip

    def send(self, trial: int) -> SentCall:
        call = self._link.open(trial, self._link.paths[0])
        budget = self._recipe.budget_of(self._stream.bitstream)
        encoder = self._recipe.feedback_encoder(self._clip, budget, self._feedback, self._decoder)
        reporter = self._stream.reporter(self._decoder)
        branch = Branch(0, self._link.lay_out)
        # Each picture's packets, and the number of the first of them.
        sent: list[tuple[Layout, int]] = []
        reported = 0
        while call.run():
            new = [
                n for n in range(reported, call.pictures_reported) if branch.pictures[n].segments
            ]
            reports = [_report(reporter, call, branch.pictures[n], *sent[n]) for n in new]
            reported = call.pictures_reported
            coded = encoder.encode(self._clip.pictures[call.next_picture], FeedbackReports(reports))
            sent.append((branch.extend([coded]), len(call.packets)))
            call.offer(sent[-1][0])
        return SentCall([call], [Stretch(branch, branch.stop)])


def _report(
    reporter: Reporter, call: Call, picture: CodedPicture, layout: Layout, first_packet: int
) -> Report:
    arrived = layout.arrived(~call.packets["is_in_time"][first_packet:][: len(layout.packets)])
    return reporter.report(picture, picture.segments, arrived, False)
