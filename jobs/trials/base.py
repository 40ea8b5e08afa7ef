"""What each way to run a point's trials must do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from codec.base.arrays import Flags, Integers
from codec.metrics.scores import Scores
from codec.model.bitstream import Bitstream
from codec.model.decoding import DisplayedPicture
from codec.video.clip import Clip
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point


class Outcomes(NamedTuple):
    """Of a group of trials."""

    # By column: what crossed the link, for each trial or as one value for all.
    traffic: Mapping[str, Any]
    # The trials that may differ from the clean decode, and their scores.
    harmed: Integers
    scores: Scores | None


class Transcript(NamedTuple):
    """What became of one stream in one trial."""

    bitstream: Bitstream
    # A flag for each segment, or for each macroblock if those are what is lost.
    arrived: Flags
    # The bits that arrive wrong, counted from the start of the stream.
    flips: Integers

    @property
    def received(self) -> list[bytes | None]:
        """For each picture, the bytes that reached the decoder; None if the encoder skipped it."""
        return self.bitstream.flipped(self.flips).surviving(self.arrived)


class Viewing(NamedTuple):
    shown: Iterator[DisplayedPicture]
    # With several descriptions there is none.
    transcript: Transcript | None


class Trials(ABC):
    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        self._point, self._encoding, self._clip = point, encoding, clip
        self._settings, self._ssim = point.settings.decoder, point.measures.ssim

    @property
    @abstractmethod
    def at_once(self) -> int:
        """How many trials to `run` together, at the most."""

    @abstractmethod
    def clean(self) -> Scores:
        """With nothing lost."""

    @abstractmethod
    def run(self, trials: range) -> Outcomes: ...

    @abstractmethod
    def view(self, trial: int) -> Viewing:
        """One trial, by plainly decoding the bytes that arrived."""

    @abstractmethod
    def warm_up(self) -> None:
        """Calls each kernel that a trial with losses would."""

    def _kbps(self, bits: int) -> float:
        return float(bits * self._clip.frame_rate / len(self._clip.pictures)) / 1000
