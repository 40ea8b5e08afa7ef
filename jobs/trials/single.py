"""Trials of one stream."""

from channel.transmission import Receptions, Transmission
from codec.base.arrays import Flags, Integers
from codec.h263.decoder.plain import decode_plainly
from codec.library.stream import LibraryStream
from codec.metrics.scores import Scores
from codec.video.clip import Clip
from jobs.trials.base import Transcript, Viewing
from jobs.trials.encoding import Encoding
from jobs.trials.open_loop import OpenLoop
from jobs.trials.point import Point


class SingleTrials(OpenLoop):
    sent: Transmission

    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        super().__init__(point, encoding, clip)
        self.sent = point.transmission(encoding.bitstream)
        self._by_macroblock = point.settings.transport.loses_macroblocks

    def _draw(self, trials: range) -> Receptions:
        return self._point.receive(self.sent, trials)

    def score(self, arrived: Flags, flips: list[Integers]) -> Scores:
        return self._encoding.parsed.score(
            arrived, self._clip, self._settings, self._by_macroblock, flips, self._ssim
        )

    def view(self, trial: int) -> Viewing:
        """The two idealisations have no such bytes, and need the whole stream."""
        transcript = bitstream, arrived, flips = self._transcript(trial)
        if self._by_macroblock or not self._settings.propagation:
            shown = self._encoding.parsed.shown(arrived, self._settings, self._by_macroblock, flips)
        else:
            shown = decode_plainly(
                transcript.received, bitstream.format, self._settings, settled=True
            )
        return Viewing(shown, transcript)

    def _transcript(self, trial: int) -> Transcript:
        received = self.receive(range(trial, trial + 1))
        return Transcript(self._encoding.bitstream, received.arrived[0], received.flips[0])


class SingleLibraryTrials(SingleTrials):
    """The same, through a library's decoder."""

    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        super().__init__(point, encoding, clip)
        self._stream = LibraryStream(encoding.bitstream)

    def score(self, arrived: Flags, flips: list[Integers]) -> Scores:
        return self._stream.score(arrived, self._clip, flips, self._ssim)

    def view(self, trial: int) -> Viewing:
        transcript = self._transcript(trial)
        return Viewing(self._stream.shown(transcript.arrived, transcript.flips), transcript)
