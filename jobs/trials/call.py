"""One trial under feedback, but for its sender: the link, the receiver, and the way back."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from channel.live import LiveLink
from codec.arrays import Flags, Integers
from codec.bitstream import Bitstream, Sizes
from codec.decoder.decoder import Decoder
from codec.decoder.parsed_stream import Scores, scores_of
from codec.feedback.base import Reporting
from codec.feedback.knowledge import Report
from codec.feedback.sender import News
from codec.h263.formats import Format
from codec.h263.macroblock import LOST
from codec.h263.parser import Parser
from codec.quality import concealed_errors, plane_errors
from codec.video.clip import Clip
from jobs.trials.point import Point

_NONE = np.empty(0, np.int64)
_ALL_WELL = Report()


@dataclass
class _Picture:
    segments: tuple[bytes, ...]
    sizes: Sizes
    # For each segment: whether a copy arrived, and that copy's wrong bits.
    arrived: Flags
    flips: dict[int, Integers]
    last_sent: int

    def data(self) -> bytes:
        copies = list(self.segments)
        for number, flips in self.flips.items():
            wrong = sum(1 << (8 * len(copies[number]) - 1 - int(bit)) for bit in flips)
            copies[number] = (int.from_bytes(copies[number]) ^ wrong).to_bytes(len(copies[number]))
        return b"".join(copy for copy, there in zip(copies, self.arrived, strict=True) if there)


class Call:
    """Before each picture comes the `news`; then `carry` takes it. `finish` follows the last."""

    def __init__(self, point: Point, trial: int, form: Format, clip: Clip) -> None:
        settings, feedback, pictures = point.settings, point.settings.feedback, len(clip.pictures)
        assert isinstance(feedback, Reporting)
        self._delay, self._wait = feedback.delay, feedback.playout_delay
        self._protected, self._clip, self._format = settings.transport.protect_first, clip, form
        self._sees_damage = settings.decoder.damaged == "decode"
        random = partial(point.random, trial)
        self.link = LiveLink(settings.transport, point.channel, random, self._sees_damage)
        self._report_lost = (
            point.random_way_back(trial).random(pictures + self._wait) < feedback.loss
        )
        self._parser = Parser(form, settled=True, salvage=settings.decoder.salvages)
        self.decoder = Decoder(form, settings.decoder)
        self._pictures: list[_Picture] = []
        # For each picture shown, unless it was skipped; and how many the sender has heard of.
        self._reports: list[Report | None] = []
        self._heard = 0
        self._errors, self._concealed = np.zeros((2, pictures, 1, 3), np.int64)

    @property
    def now(self) -> int:
        """The number of the next picture."""
        return len(self._pictures)

    def news(self, now: int | None = None) -> News:
        """Delivers the report that is due, unless it is lost. Call it once for each picture."""
        made = (self.now if now is None else now) - self._delay
        if made < 0 or self._report_lost[made]:
            return News()
        if self._wait:
            return News(resent_bits=self._resend(made))
        fresh, self._heard = self._reports[self._heard : made + 1], made + 1
        return News(tuple(report for report in fresh if report))

    def carry(self, segments: tuple[bytes, ...], sizes: Sizes) -> None:
        picture = _Picture(segments, sizes, np.zeros(len(segments), np.bool_), {}, self.now)
        if segments:
            self._send(picture, np.arange(len(segments)), self.now < self._protected)
        self._pictures.append(picture)
        if self.now > self._wait:
            self._show_next()

    def finish(self) -> Scores:
        for now in range(self.now, self.now + self._wait):
            self.news(now)
            if now >= self._wait:
                self._show_next()
        skipped = np.array([not picture.segments for picture in self._pictures])
        errors, concealed = (
            each.transpose(1, 0, 2).copy() for each in (self._errors, self._concealed)
        )
        return scores_of(errors, concealed, skipped, self._format.grid.macroblocks)

    def transcript(self) -> tuple[Bitstream, Flags, Integers]:
        """The stream that was sent, the segments that arrived in time, and their wrong bits."""
        segments, sizes = zip(
            *((each.segments, each.sizes) for each in self._pictures), strict=True
        )
        flips, start = [_NONE], 0
        for picture in self._pictures:
            for number, segment in enumerate(picture.segments):
                flips.append(start + picture.flips.get(number, _NONE))
                start += 8 * len(segment)
        arrived = np.concatenate([picture.arrived for picture in self._pictures])
        sent = Bitstream(self._clip.size, self._clip.rate, segments, sizes)
        return sent, arrived, np.concatenate(flips)

    def _send(self, picture: _Picture, numbers: Integers, protected: bool = False) -> None:
        sizes = [picture.sizes[number] for number in numbers.tolist()]
        arrived, flips = self.link.send(sizes, protected)
        picture.arrived[numbers] |= arrived
        if len(flips) or picture.flips:
            ends = np.cumsum([sum(bits) for bits in sizes])
            parts = np.split(flips, np.searchsorted(flips, ends[:-1]))
            for at in np.flatnonzero(arrived):
                picture.flips.pop(numbers[at], None)
                if len(parts[at]):
                    picture.flips[numbers[at]] = parts[at] - (ends[at] - sum(sizes[at]))

    def _resend(self, made: int) -> int:
        """What the report made after picture `made` lacks, unless it has been sent again since."""
        before = self.link.traffic.wire_bits
        for picture in self._pictures[len(self._reports) : made + 1]:
            wanted = ~picture.arrived
            wanted[[*picture.flips] if self._sees_damage else []] = True
            if picture.last_sent <= made and wanted.any():
                picture.last_sent = made + self._delay
                self._send(picture, np.flatnonzero(wanted))
        return self.link.traffic.wire_bits - before

    def _show_next(self) -> None:
        number, decoder, form = len(self._reports), self.decoder, self._format
        picture, source, report = self._pictures[number], self._clip.pictures[number], None
        shape = (form.coded_size, source, form.size)
        if picture.segments:
            parsed = self._parser.parse(picture.data())
            decoder.decode(parsed)
            concealed_errors(decoder.pictures, decoder.fields, *shape, self._concealed[number])
            report = _ALL_WELL
            if self._concealed[number, 0, 2] or (picture.flips and self._sees_damage):
                report = Report(True, decoder.fields[0]["mode"] != LOST, parsed.lag)
        plane_errors(decoder.pictures, *shape, self._errors[number])
        self._reports.append(report)
