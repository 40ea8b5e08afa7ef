"""One trial under feedback, but for its sender: the link, the receiver, and the way back."""

from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate

import numpy as np

from channel.live import LiveLink
from codec.base.arrays import Flags, Integers
from codec.h263.feedback.receiver import Receiver
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture
from codec.metrics.scores import Scorecard, Scores
from codec.model.bitstream import Bitstream, SegmentBits, bits_of, flipped
from codec.resilience.concealment.freeze import Freeze
from codec.resilience.feedback.base import ReportingFeedback
from codec.resilience.feedback.receiver_model import Report
from codec.resilience.feedback.sender import FeedbackReports
from codec.video.clip import Clip
from jobs.trials.base import Transcript
from jobs.trials.point import Point

_NONE = np.empty(0, np.int64)


@dataclass
class _Picture:
    segments: tuple[bytes, ...]
    sizes: SegmentBits
    # Until it is shown.
    parsed: ParsedPicture | None
    last_sent: int
    # For each segment: whether a copy arrived, and that copy's wrong bits, if it has any.
    arrived: Flags
    flips: dict[int, Integers] = field(default_factory=dict)

    @property
    def copies(self) -> tuple[bytes, ...]:
        if not self.flips:
            return self.segments
        return tuple(
            flipped(data, self.flips.get(at, _NONE)) for at, data in enumerate(self.segments)
        )


class Call:
    """Before each picture comes the `reports`; then `carry` takes it. `finish` follows the last."""

    def __init__(self, point: Point, trial: int, form: Format, clip: Clip) -> None:
        settings, feedback, pictures = point.settings, point.settings.feedback, len(clip.pictures)
        assert isinstance(feedback, ReportingFeedback)
        self._delay, self._wait = feedback.delay, feedback.playout_delay
        self._protected, self._clip, self._format = settings.transport.protect_first, clip, form
        self._sees_damage = settings.decoder.damaged == "decode"
        random = partial(point.random, trial)
        self.link = LiveLink(settings.transport, point.channel, random, self._sees_damage)
        draws = point.random_way_back(trial).random(pictures + self._wait)
        self._report_lost = (draws < feedback.loss).tolist()
        self.receiver = Receiver(form, settings.decoder)
        self._pictures: list[_Picture] = []
        # For each picture shown, unless it was skipped; and how many the sender has heard of.
        self._reports: list[Report | None] = []
        self._heard = 0
        self._card = Scorecard(clip, 1, point.measures.ssim)
        self._freezes, self._frozen = isinstance(settings.decoder.concealment, Freeze), False

    @property
    def now(self) -> int:
        """The number of the next picture."""
        return len(self._pictures)

    def reports(self) -> FeedbackReports:
        return self._deliver(self.now - self._delay)

    def carry(
        self, segments: tuple[bytes, ...], sizes: SegmentBits, parsed: ParsedPicture | None
    ) -> None:
        picture = _Picture(segments, sizes, parsed, self.now, np.zeros(len(segments), np.bool_))
        if segments:
            picture.arrived, picture.flips = self.link.send(sizes, self.now < self._protected)
        self._pictures.append(picture)
        if self.now > self._wait:
            self._show_next()

    def finish(self) -> Scores:
        for now in range(self.now, self.now + self._wait):
            self._deliver(now - self._delay)
            if now >= self._wait:
                self._show_next()
        skipped = np.array([not picture.segments for picture in self._pictures])
        return self._card.scores(self._format.grid.macroblocks, skipped)

    @property
    def stream_bits(self) -> int:
        return sum(bits_of(picture.sizes) for picture in self._pictures)

    @property
    def wrong_bits(self) -> int:
        """Those that reached the decoder."""
        return sum(len(flips) for picture in self._pictures for flips in picture.flips.values())

    def transcript(self) -> Transcript:
        """The stream that was sent, the segments that arrived in time, and their wrong bits."""
        flips, start = [_NONE], 0
        for picture in self._pictures:
            *starts, start = accumulate(map(sum, picture.sizes), initial=start)
            flips += [starts[number] + picture.flips[number] for number in sorted(picture.flips)]
        segments, sizes = zip(
            *((each.segments, each.sizes) for each in self._pictures), strict=True
        )
        sent = Bitstream(self._clip.size, self._clip.frame_rate, segments, sizes)
        return Transcript(
            sent,
            np.concatenate([each.arrived for each in self._pictures]),
            np.concatenate(flips),
        )

    def _deliver(self, made: int) -> FeedbackReports:
        """The report that was made after picture `made` was sent, unless it is lost."""
        if made < 0 or self._report_lost[made]:
            return FeedbackReports()
        if self._wait:
            before = self.link.traffic.wire_bits
            for picture in self._pictures[len(self._reports) : made + 1]:
                if picture.last_sent <= made:
                    self._resend(picture, made + self._delay)
            return FeedbackReports(resent_bits=self.link.traffic.wire_bits - before)
        fresh, self._heard = self._reports[self._heard : made + 1], made + 1
        return FeedbackReports([report for report in fresh if report])

    def _resend(self, picture: _Picture, now: int) -> None:
        damaged = picture.flips if self._sees_damage else {}
        wanted = [at for at, there in enumerate(picture.arrived) if not there or at in damaged]
        if not wanted:
            return
        picture.last_sent = now
        arrived, flips = self.link.send([picture.sizes[number] for number in wanted])
        for at in arrived.nonzero()[0].tolist():
            picture.arrived[wanted[at]] = True
            picture.flips.pop(wanted[at], None)
            if at in flips:
                picture.flips[wanted[at]] = flips[at]

    def _show_next(self) -> None:
        number, decoder = len(self._reports), self.receiver.decoder
        picture, report = self._pictures[number], None
        if parsed := picture.parsed:
            if self._freezes:
                awaits_key = self._frozen and not parsed.syntax.intra
                self._frozen = awaits_key or not picture.arrived.all()
                picture.arrived = picture.arrived & (not self._frozen)
            report = self.receiver.take(
                parsed, picture.copies, picture.arrived, bool(picture.flips)
            )
            picture.parsed = None
        macroblock_info = decoder.macroblock_info if report and report.harmed else None
        self._card.add(number, decoder.pictures, self._format.coded_size, macroblock_info)
        self._reports.append(report)
