"""Lowers an encoder's target by its overshoot, as libwebrtc's `EncoderBitrateAdjuster` does.

An encoder that meets its target on average still makes runs of large pictures, which would queue
in the pacer. The lower target leaves room for them.

The utilisation is how much faster than its target a link must be to send each picture in its
period. Pictures enter a queue that drains at the target, so a large picture counts against the
encoder only if the next ones do not make up for it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Record, Records
from codec.base.jit import kernel, subroutine
from codec.model.layers import pattern_of

_WINDOW_SECONDS = 3
# This utilisation is assumed until so many pictures have been measured.
_ASSUMED_UTILISATION = 1.2
_FEWEST_PICTURES = 30
# Beyond this, it is left to dropping pictures.
_HIGHEST_UTILISATION = 2.0
# The adjustment takes no target below this, in bit/s.
_LOWEST_BITRATE = 30_000.0

_LAYER = np.dtype(
    [
        *((name, np.float64) for name in ("share", "frame_rate", "bitrate")),
        *((name, np.float64) for name in ("queued_bits", "drained_seconds")),
        # Its samples are those from the first count to before the second, and have this sum.
        ("expired", np.int64),
        ("measured", np.int64),
        ("sum", np.float64),
    ]
)
_SAMPLE = np.dtype([("seconds", np.float64), ("utilisation", np.float64)])


class BitrateAdjuster(NamedTuple):
    """Has a `_LAYER` for each temporal layer, and a ring of the samples of its recent pictures."""

    layers: Records
    samples: Records


def new_adjuster(frame_rate: float, rate_shares: Sequence[float]) -> BitrateAdjuster:
    """`rate_shares` are those of the `RealTimeEncoder`."""
    pattern = pattern_of(len(rate_shares)).layers
    layers = np.zeros(len(rate_shares), _LAYER)
    layers["share"] = np.diff((0, *rate_shares))
    layers["frame_rate"] = frame_rate * np.bincount(pattern) / len(pattern)
    room = math.ceil(_WINDOW_SECONDS * frame_rate) + 2
    return BitrateAdjuster(layers, np.zeros((len(layers), room), _SAMPLE))


@subroutine
def reset_adjuster(adjuster: BitrateAdjuster) -> None:
    """Forgets every picture."""
    for index in range(len(adjuster.layers)):
        layer = adjuster.layers[index]
        layer.expired = layer.measured = 0
        layer.queued_bits = layer.sum = 0.0


@kernel
def adjust(adjuster: BitrateAdjuster, bitrate: float, now_seconds: float) -> float:
    """Returns the target for the encoder, against which the next pictures are measured."""
    adjusted = max(bitrate / _utilisation(adjuster, now_seconds), min(bitrate, _LOWEST_BITRATE))
    for index in range(len(adjuster.layers)):
        layer = adjuster.layers[index]
        _drain(layer, now_seconds)
        layer.bitrate = layer.share * adjusted
    return adjusted


@kernel
def measure_overshoot(
    adjuster: BitrateAdjuster, bits: float, temporal_layer: int, now_seconds: float
) -> None:
    """Counts a coded picture."""
    index = min(temporal_layer, len(adjuster.layers) - 1)
    layer, samples = adjuster.layers[index], adjuster.samples[index]
    _drain(layer, now_seconds)
    _expire(layer, samples, now_seconds)
    ideal_bits = layer.bitrate / layer.frame_rate
    late_bits = min(max(layer.queued_bits + bits - ideal_bits, 0), layer.queued_bits)
    sample = samples[layer.measured % len(samples)]
    sample.seconds = now_seconds
    is_first = layer.measured == layer.expired
    sample.utilisation = max(bits / ideal_bits, 1) if is_first else 1 + late_bits / ideal_bits
    # Bits that have been counted as late leave the queue, so that they count only once.
    layer.queued_bits += bits - late_bits
    layer.measured += 1
    layer.sum += sample.utilisation


@subroutine
def _utilisation(adjuster: BitrateAdjuster, now_seconds: float) -> float:
    """Returns the mean over the recent pictures and the layers, weighted by the layers' rates."""
    mean, pictures = 0.0, 0
    for index in range(len(adjuster.layers)):
        layer = adjuster.layers[index]
        _expire(layer, adjuster.samples[index], now_seconds)
        if layer.measured == layer.expired:
            return _ASSUMED_UTILISATION
        mean += layer.share * (layer.sum / (layer.measured - layer.expired))
        pictures += layer.measured
    return _ASSUMED_UTILISATION if pictures < _FEWEST_PICTURES else min(mean, _HIGHEST_UTILISATION)


@subroutine
def _expire(layer: Record, samples: Records, now_seconds: float) -> None:
    while layer.expired < layer.measured:
        oldest = samples[layer.expired % len(samples)]
        if oldest.seconds >= now_seconds - _WINDOW_SECONDS:
            break
        layer.sum -= oldest.utilisation
        layer.expired += 1


@subroutine
def _drain(layer: Record, now_seconds: float) -> None:
    sent_bits = layer.bitrate * (now_seconds - layer.drained_seconds)
    layer.queued_bits = max(layer.queued_bits - sent_bits, 0)
    layer.drained_seconds = now_seconds
