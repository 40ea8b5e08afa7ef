"""Follows what a call's viewer sees while the call runs, for a reward."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from channel.endpoints.stalls import STALL_FACTOR, STALL_MARGIN_NS
from channel.network.rules import NEVER, NS_PER_MS
from codec.base.arrays import Bytes, Records
from codec.metrics.quality import PSNR_CAP
from codec.model.coded_picture import CodedPicture
from codec.settings import EncoderSettings
from codec.video.clip import Clip
from codec.video.scaling import Scaler
from codec.video.size import Size
from jobs.trials.clock import Clock
from jobs.trials.sources.adaptive import AdaptedStream


class Seen(NamedTuple):
    """What the viewer saw in one step."""

    # The pictures that appeared, their mean PSNR of luma, and their mean time since capture.
    # With none, the PSNR and the age are those of the picture on the screen: at first 0 dB.
    pictures: int
    psnr_y: float
    delay_ms: float
    # A stall counts from its start, but only once it is long enough to be one.
    stall_ms: float
    step_ms: float


class Viewer:
    """Watches one call. `error_of` gives a decoded picture's mean squared error by its number."""

    def __init__(self, clock: Clock, pictures: Records, error_of: Callable[[int], float]) -> None:
        self._captured_ns, self._shown_ns = clock.captured_ns, pictures["shown_ns"]
        self._period_ns, self._error_of = clock.period_ns, error_of
        self._shortest_stall_ns = max(
            STALL_FACTOR * clock.period_ns, clock.period_ns + STALL_MARGIN_NS
        )
        self._now_ns = self._next_picture = 0
        # Of the picture on the screen: its PSNR, when it was captured, and when it appeared.
        # The wait for the first picture is a stall only if that is too late to be scored.
        self._psnr_y, self._screen_captured_ns = 0.0, 0
        self._screen_ns = self._counted_ns = clock.playout_delay_ns - clock.period_ns
        self._first_due_ns = clock.scored_after_ns

    def watch_until(self, now_ns: int) -> Seen:
        """Takes all that has been shown since the last step."""
        first = self._next_picture
        decibels, delay_ns, stall_ns = [], 0, 0
        shown = self._shown_ns[first : now_ns // self._period_ns + 2].tolist()
        for number, shown_ns in enumerate(shown, first):
            if shown_ns != NEVER:
                stall_ns += self._stalled_until(shown_ns)
                self._next_picture = number + 1
                self._screen_ns = self._counted_ns = shown_ns
                self._screen_captured_ns = self._captured_ns.item(number)
                self._psnr_y = _decibels(self._error_of(number))
                decibels.append(self._psnr_y)
                delay_ns += shown_ns - self._screen_captured_ns
        stall_ns += self._stalled_until(now_ns)
        step_ns, self._now_ns = now_ns - self._now_ns, now_ns
        count = len(decibels)
        return Seen(
            count,
            sum(decibels) / count if count else self._psnr_y,
            (delay_ns / count if count else now_ns - self._screen_captured_ns) / NS_PER_MS,
            stall_ns / NS_PER_MS,
            step_ns / NS_PER_MS,
        )

    def _stalled_until(self, time_ns: int) -> int:
        """Returns the time of a stall that has not been counted yet."""
        is_starting = not self._next_picture and time_ns <= self._first_due_ns
        if is_starting or time_ns - self._screen_ns < self._shortest_stall_ns:
            return 0
        stalled_ns, self._counted_ns = time_ns - self._counted_ns, time_ns
        return stalled_ns


def _decibels(error: float) -> float:
    """Does what `psnr` does for one number, in a tenth of the time."""
    return min(10 * math.log10(255**2 / error), PSNR_CAP) if error else PSNR_CAP


class MeasuredStream(AdaptedStream):
    """Decodes each picture of a live call as it is sent, and keeps only its mean squared error."""

    def __init__(self, settings: EncoderSettings, clip: Clip) -> None:
        super().__init__()
        self._settings, self._clip = settings, clip
        self._undecoded: deque[CodedPicture] = deque()
        self._size: Size | None = None
        self._decoded: Iterator[Bytes] = iter(())
        self.errors: list[float] = []

    def append(self, picture: CodedPicture, size: Size) -> None:
        if not picture.segments:
            self.errors.append(math.nan)
            return
        if size != self._size:
            settings, coded = self._settings, iter(self._undecoded.popleft, None)
            decoded = settings.implementation.decode_own(self._clip, settings, size, coded)
            self._size, self._decoded = size, map(Scaler(size, self._clip.size), decoded)
        self._undecoded.append(picture)
        luma = slice(self._clip.size.area)
        source = self._clip.pictures[len(self.errors)]
        differences = next(self._decoded)[luma].astype(np.int32) - source[luma]
        self.errors.append(float(np.square(differences).mean()))
