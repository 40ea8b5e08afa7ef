"""Trials under feedback, where the encoder runs inside each.

Until a trial's sender gets news that a lossless call would not bring, it makes the stream that is
already there. So trials begin without one. A single sender then goes through the lossless call,
and each trial takes a copy of it at the picture where their ways part.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

from codec.feedback.base import Reporting
from codec.feedback.sender import News, Sender, good_news
from codec.video.clip import Clip
from jobs.trials.call import Call
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point


class ClosedLoop:
    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        feedback, budget = point.settings.feedback, point.recipe.budget
        assert isinstance(feedback, Reporting)
        lossless, self._parsed = encoding.bitstream, encoding.parsed.pictures
        self._point, self._lossless, self._clip, self._feedback = point, lossless, clip, feedback
        self._aim = budget and replace(budget, bitrate=lossless.aim or budget.bitrate)

    def new_sender(self) -> Sender:
        receiver = self._point.settings.decoder
        return self._point.recipe.sender(self._clip, self._aim, self._feedback, receiver)

    def calls(self, trials: range) -> Iterator[tuple[int, Call]]:
        """Each trial and its call, carried to the last picture, in any order."""
        parted = []
        for trial in trials:
            call = Call(self._point, trial, self._lossless.format, self._clip)
            if news := self._until_news(call):
                parted.append((trial, call, news))
            else:
                yield trial, call
        parted.sort(key=lambda entry: -entry[1].now)
        shared, reached = self.new_sender(), 0
        while parted:
            trial, call, news = parted.pop()
            for number in range(reached, reached := call.now):
                shared.encode(self._clip.pictures[number], self._good_news(number))
            self._go_on(call, deepcopy(shared) if parted else shared, news)
            yield trial, call

    def _good_news(self, number: int) -> News:
        return good_news(self._feedback, number, self._lossless.pictures)

    def _until_news(self, call: Call) -> News | None:
        for segments, sizes in zip(self._lossless.pictures, self._lossless.sizes, strict=True):
            news = call.news()
            surprising = len(news.reports) != len(self._good_news(call.now).reports)
            harmed = any(report.harmed for report in news.reports)
            # At a fixed quantiser, what is sent again changes nothing.
            if surprising or harmed or (news.resent_bits and self._aim):
                return news
            call.carry(segments, sizes, self._parsed[call.now])
        return None

    def _go_on(self, call: Call, sender: Sender, news: News | None) -> None:
        for picture in self._clip.pictures[call.now :]:
            segments = sender.encode(picture, news or call.news())
            call.carry(segments, sender.encoder.sizes, sender.encoder.parsed)
            news = None
