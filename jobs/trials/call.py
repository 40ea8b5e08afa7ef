"""One trial's exchange under feedback: pictures go one way, and reports come back."""

from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.model.bitstream import flipped
from codec.model.coded_picture import CodedPicture
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.reports import FeedbackReports, Report, Reporter
from jobs.trials.batch import Link

_NO_FLIPS = np.empty(0, np.int64)


@dataclass
class _SentPicture:
    coded: CodedPicture
    # When it was last sent or retransmitted, in frame periods.
    last_sent: int
    # Whether a copy of each segment has arrived.
    arrived: Flags
    # For each segment whose copy has bit errors, where in it they are.
    flips: dict[int, Integers] = field(default_factory=dict)

    @property
    def copies(self) -> tuple[bytes, ...]:
        """The segments, with their bit errors."""
        segments = self.coded.segments
        if not self.flips:
            return segments
        return tuple(
            flipped(data, self.flips.get(at, _NO_FLIPS)) for at, data in enumerate(segments)
        )


class Call:
    """For each picture: read the `feedback`, encode, and then `send`. After the last, `finish`.

    Time counts frame periods. No pixel is decoded here: that is done afterwards, from what arrived.
    """

    def __init__(
        self,
        link: Link,
        trial: int,
        method: ReportingFeedback,
        reporter: Reporter,
        picture_count: int,
        protected_pictures: int,
    ) -> None:
        self.trial = trial
        self._link = link.open(trial)
        self.traffic = self._link.traffic
        self._sees_damage = link.keeps_damaged
        self.reporter = reporter
        self._protected_pictures = protected_pictures
        self._report_delay = method.delay
        self._playout_delay = method.playout_delay
        report_count = picture_count + self._playout_delay
        self._is_report_lost = link.lost_reports(trial, report_count, method.loss)
        self._sent: list[_SentPicture] = []
        # The receiver's report on each picture that was not skipped, and how many have come back.
        self._reports: list[Report | None] = []
        self._reports_delivered = 0

    @property
    def now(self) -> int:
        """The number of the next picture."""
        return len(self._sent)

    @property
    def pictures(self) -> list[CodedPicture]:
        return [picture.coded for picture in self._sent]

    @property
    def arrived(self) -> Flags:
        """Whether each segment of the stream arrived in time."""
        return np.concatenate([picture.arrived for picture in self._sent])

    @property
    def flips(self) -> Integers:
        """The wrong bits that reached the receiver, counted from the start of the stream."""
        if not any(picture.flips for picture in self._sent):
            return _NO_FLIPS
        flips = []
        start = 0
        for picture in self._sent:
            *starts, start = accumulate(map(sum, picture.coded.segment_bits), initial=start)
            flips += [starts[number] + picture.flips[number] for number in sorted(picture.flips)]
        return np.concatenate(flips)

    def feedback(self) -> FeedbackReports:
        """Returns what has reached the sender before the next picture."""
        return self._feedback_at(self.now)

    def send(self, coded: CodedPicture) -> None:
        """Sends the next picture. Unless the receiver waits for retransmissions, it reports."""
        picture = _SentPicture(coded, self.now, np.zeros(0, np.bool_))
        report = None
        if coded.segments:
            is_protected = self.now < self._protected_pictures
            picture.arrived, picture.flips = self._link.send(coded.segment_bits, is_protected)
            if not self._playout_delay:
                has_flips = bool(picture.flips)
                report = self.reporter.report(coded, picture.copies, picture.arrived, has_flips)
        self._sent.append(picture)
        self._reports.append(report)

    def finish(self) -> None:
        """Goes on retransmitting until the last picture is due."""
        for time in range(self.now, self.now + self._playout_delay):
            self._feedback_at(time)

    def _feedback_at(self, time: int) -> FeedbackReports:
        """Acts on the report that comes back at this time, unless that one is lost."""
        reported = time - self._report_delay
        if reported < 0 or self._is_report_lost[reported]:
            return FeedbackReports()
        if self._playout_delay:
            wire_bits = self.traffic.wire_bits
            first_not_yet_due = max(time - self._playout_delay, 0)
            for picture in self._sent[first_not_yet_due : reported + 1]:
                if picture.last_sent <= reported:
                    self._retransmit(picture, time)
            return FeedbackReports(resent_bits=self.traffic.wire_bits - wire_bits)
        new_reports = self._reports[self._reports_delivered : reported + 1]
        self._reports_delivered = reported + 1
        return FeedbackReports([report for report in new_reports if report])

    def _retransmit(self, picture: _SentPicture, time: int) -> None:
        damaged = picture.flips if self._sees_damage else {}
        wanted = [at for at, there in enumerate(picture.arrived) if not there or at in damaged]
        if not wanted:
            return
        picture.last_sent = time
        arrived, flips = self._link.send([picture.coded.segment_bits[number] for number in wanted])
        for at in arrived.nonzero()[0].tolist():
            picture.arrived[wanted[at]] = True
            picture.flips.pop(wanted[at], None)
            if at in flips:
                picture.flips[wanted[at]] = flips[at]
