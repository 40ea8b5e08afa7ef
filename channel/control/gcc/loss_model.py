"""Scores how well a bandwidth explains the observed loss.

The link loses an inherent share q of the packets at any rate, and all that exceeds its bandwidth B.
At a sending rate r the loss is therefore p = q + (1 − q) max(0, 1 − B / r).
"""

import math

from channel.arrays import Records
from channel.jit import network_step

_LEAST_INHERENT_LOSS = 0.001
# Loss counts as inherent up to this share, and as much more as costs this rate.
_TOLERATED_LOSS = 0.05
_TOLERATED_BITRATE = 100_000
_NEWTON_STEP = 0.75
_LEAST_PROBABILITY = 1e-6
# Each byte earns a bonus that grows with the bandwidth in whole kbit/s, and with its logarithm.
# About this loss it turns into a penalty, smoothly.
_LINEAR_BONUS, _LOG_BONUS = 0.0002, 0.02
_TURNING_LOSS, _TURNING_WIDTH = 0.2, 0.002


@network_step
def highest_bandwidth(loss: float) -> float:
    """Returns the highest bandwidth at which so much loss can be inherent."""
    return _TOLERATED_BITRATE / (loss - _TOLERATED_LOSS) if loss > _TOLERATED_LOSS else math.inf


@network_step
def refine_inherent_loss(observations: Records, bandwidth: float, inherent_loss: float) -> float:
    """Moves the inherent loss towards its likeliest value, by one damped step of Newton's."""
    inherent_loss = _feasible(bandwidth, inherent_loss)
    slope = curvature = 0.0
    for index in range(len(observations)):
        observation = observations[index]
        loss = _expected_loss(bandwidth, inherent_loss, observation.bitrate)
        for_lost = observation.lost_bytes / loss
        for_received = (observation.sent_bytes - observation.lost_bytes) / (1 - loss)
        slope += for_lost - for_received
        curvature += for_lost / loss + for_received / (1 - loss)
    return _feasible(bandwidth, inherent_loss + _NEWTON_STEP * slope / curvature)


@network_step
def score(
    observations: Records, bandwidth: float, inherent_loss: float, average_loss: float
) -> float:
    """Returns the log-likelihood of the observations, with the bonus for a high bandwidth."""
    margin, kbps = _TURNING_LOSS - average_loss, round(bandwidth / 1000)
    bonus = _LINEAR_BONUS * kbps + _LOG_BONUS * math.log(1 + kbps)
    bonus *= margin / (abs(margin) + _TURNING_WIDTH)
    total = 0.0
    for index in range(len(observations)):
        observation = observations[index]
        loss = _expected_loss(bandwidth, inherent_loss, observation.bitrate)
        total += bonus * observation.sent_bytes
        total += (observation.sent_bytes - observation.lost_bytes) * math.log(1 - loss)
        if observation.lost_bytes:
            total += observation.lost_bytes * math.log(loss)
    return total


@network_step
def _feasible(bandwidth: float, inherent_loss: float) -> float:
    most = min(_TOLERATED_LOSS + _TOLERATED_BITRATE / bandwidth, 1.0)
    return min(max(inherent_loss, _LEAST_INHERENT_LOSS), most)


@network_step
def _expected_loss(bandwidth: float, inherent_loss: float, bitrate: float) -> float:
    loss = inherent_loss
    if bitrate > bandwidth:
        loss += (1 - inherent_loss) * (1 - bandwidth / bitrate)
    return min(loss, 1 - _LEAST_PROBABILITY)
