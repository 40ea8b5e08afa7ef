"""Trials of one stream that is the same in all."""

from channel.transmission import Receptions
from codec.arrays import Integers
from codec.decoder.parsed_stream import Scores
from codec.video.clip import Clip
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point


class SingleTrials:
    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        self._point, self._parsed, self._clip = point, encoding.parsed, clip
        self.sent = point.transmission(encoding.bitstream)

    def receive(self, trials: range) -> Receptions:
        return self._point.receive(self.sent, trials)

    def score(self, received: Receptions, which: Integers) -> Scores:
        settings, flips = self._point.settings, [received.flips[row] for row in which]
        by_macroblock = settings.transport.loses_macroblocks
        return self._parsed.score(
            received.arrived[which], self._clip, settings.decoder, by_macroblock, flips
        )
