"""Lowers an encoder's target by its overshoot, as libwebrtc's `EncoderBitrateAdjuster` does.

An encoder that meets its target on average still makes runs of large pictures, which would queue
in the pacer. The lower target leaves room for them.
"""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from codec.model.layers import pattern_of

_WINDOW_SECONDS = 3
# This utilisation is assumed until so many pictures have been measured.
_ASSUMED_UTILISATION = 1.2
_FEWEST_PICTURES = 30
# Beyond this, it is left to dropping pictures.
_HIGHEST_UTILISATION = 2
# The adjustment takes no target below this, in bit/s.
_LOWEST_BITRATE = 30_000


class OvershootDetector:
    """Measures how much faster than its target a link must be to send each picture in its period.

    Pictures enter a queue that drains at the target. A large picture counts against the encoder
    only if the next ones do not make up for it.
    """

    def __init__(self, frame_rate: float) -> None:
        self._frame_rate = frame_rate
        self._bitrate = 0.0
        self._queued_bits = 0.0
        self._drained_seconds = 0.0
        # The time and the utilisation of each recent picture, and the sum of the latter.
        self._samples: deque[tuple[float, float]] = deque()
        self._sum = 0.0

    def set_bitrate(self, bitrate: float, now_seconds: float) -> None:
        self._drain(now_seconds)
        self._bitrate = bitrate

    def add(self, bits: int, now_seconds: float) -> None:
        """Counts a coded picture."""
        self._drain(now_seconds)
        ideal_bits = self._bitrate / self._frame_rate
        late_bits = min(max(self._queued_bits + bits - ideal_bits, 0), self._queued_bits)
        utilisation = 1 + late_bits / ideal_bits if self._samples else max(bits / ideal_bits, 1)
        # Bits that have been counted as late leave the queue, so that they count only once.
        self._queued_bits += bits - late_bits
        self._samples.append((now_seconds, utilisation))
        self._sum += utilisation

    def utilisation(self, now_seconds: float) -> float | None:
        """Returns the mean over the recent pictures, which is 1 or more, or None without any."""
        while self._samples and self._samples[0][0] < now_seconds - _WINDOW_SECONDS:
            self._sum -= self._samples.popleft()[1]
        return self._sum / len(self._samples) if self._samples else None

    def _drain(self, now_seconds: float) -> None:
        sent_bits = self._bitrate * (now_seconds - self._drained_seconds)
        self._queued_bits = max(self._queued_bits - sent_bits, 0)
        self._drained_seconds = now_seconds


class BitrateAdjuster:
    """Divides the target by the utilisation of the temporal layers, weighted by their rates."""

    def __init__(self, frame_rate: float, rate_shares: Sequence[float]) -> None:
        """`rate_shares` are those of the `RealTimeEncoder`."""
        layers = pattern_of(len(rate_shares)).layers
        self._shares = [upper - lower for lower, upper in pairwise((0, *rate_shares))]
        self._detectors = [
            OvershootDetector(frame_rate * layers.count(layer) / len(layers))
            for layer in range(len(rate_shares))
        ]
        self._picture_count = 0

    def adjust(self, bitrate: float, now_seconds: float) -> float:
        """Returns the target for the encoder, against which the next pictures are measured."""
        adjusted = max(bitrate / self._utilisation(now_seconds), min(bitrate, _LOWEST_BITRATE))
        for detector, share in zip(self._detectors, self._shares, strict=True):
            detector.set_bitrate(share * adjusted, now_seconds)
        return adjusted

    def add(self, bits: int, layer: int, now_seconds: float) -> None:
        """Counts a coded picture."""
        self._picture_count += 1
        self._detectors[min(layer, len(self._detectors) - 1)].add(bits, now_seconds)

    def _utilisation(self, now_seconds: float) -> float:
        if self._picture_count < _FEWEST_PICTURES:
            return _ASSUMED_UTILISATION
        mean = 0.0
        for detector, share in zip(self._detectors, self._shares, strict=True):
            if (utilisation := detector.utilisation(now_seconds)) is None:
                return _ASSUMED_UTILISATION
            mean += share * utilisation
        return min(mean, _HIGHEST_UTILISATION)
