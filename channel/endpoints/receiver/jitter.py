"""Estimates how long pictures must be held to be shown evenly, as libwebrtc's jitter buffer does.

A picture's delay differs from the last one's by a part that goes with the difference of their
sizes, and by noise. The estimate covers the largest picture and that noise, and most of a round
trip once retransmissions have been needed. Times here are milliseconds.
"""

import math

import numpy as np

from channel.arrays import Records, record_of
from channel.endpoints.receiver.line_fit import LINE, add_point
from channel.jit import network_step

# The mean size starts from that of the first pictures, and gives each later one this weight.
_FIRST_PICTURES = 5
_SIZE_WEIGHT = 0.03
_LARGEST_SIZE_DECAY = 0.9999
# These count standard deviations: of the sizes, and then of the noise.
_KEY_PICTURE_DEVIATIONS = 2
_HUGE_PICTURE_DEVIATIONS = 3
_CLAMP_DEVIATIONS = 3.5
_OUTLIER_DEVIATIONS = 15
# A picture that is smaller than the last by this share of the largest has queued behind it.
_QUEUED_SHARE = 0.25
_LEAST_MS_PER_BYTE = 1e-6
# The noise is averaged over at most so many pictures, at the usual rate.
_NOISE_PICTURES = 400
_USUAL_PER_SECOND = 30

# The estimate lets noise freeze one picture in a hundred for 30 ms, and adds a margin.
_NOISE_DEVIATIONS = 2.33
_TOLERATED_MS = 30
_MARGIN_MS = 10
# After so many retransmitted pictures it adds this share of the round trip, up to a limit, until
# there has been none for a minute.
_RETRANSMITTED_PICTURES = 3
_ROUND_TRIP_SHARE = 0.9
_MOST_FOR_ROUND_TRIP_MS = 200
_RETRANSMISSIONS_FORGOTTEN_MS = 60_000
# It fades to nothing between these rates, in pictures a second over so many gaps.
_SLOW_PER_SECOND, _STILL_PER_SECOND = 10, 5
_GAPS_AVERAGED = 30

JITTER = np.dtype(
    [
        # The change of delay against the change of size.
        ("line", LINE),
        *((name, np.float64) for name in ("last_delay", "noise_mean", "noise_variance")),
        *((name, np.float64) for name in ("last_size", "first_sizes", "largest_size")),
        *((name, np.float64) for name in ("size_mean", "size_variance", "last_retransmitted")),
        ("pictures", np.int64),
        ("retransmitted", np.int64),
        # A ring of the times at which the last pictures were shown.
        ("shown", np.float64, (_GAPS_AVERAGED + 1,)),
    ]
)
_first = record_of(JITTER, noise_variance=4, largest_size=500, size_mean=500, size_variance=100)
_first["line"] = (1 / 64_000, 0, 1e-4, 100, 0)
FIRST_JITTER = _first[0]


@network_step
def add_retransmitted(state: Records, now: float) -> None:
    """Counts a picture that needed a retransmission. Its delay says nothing of the jitter."""
    if now - state.last_retransmitted > _RETRANSMISSIONS_FORGOTTEN_MS:
        state.retransmitted = 0
    state.retransmitted += 1
    state.last_retransmitted = now


@network_step
def add_picture(state: Records, now: float, delay: float, size: float) -> None:
    """Takes a picture as it is shown: the time from its stamp to its last packet, and its bytes."""
    delay_change, size_change = delay - state.last_delay, size - state.last_size
    state.last_delay, state.last_size = delay, size
    _add_size(state, size)
    state.shown[state.pictures % len(state.shown)] = now
    state.pictures += 1
    if state.pictures == 1:
        return

    line = state.line
    noise = math.sqrt(state.noise_variance)
    delay_change = _clamped(delay_change, _CLAMP_DEVIATIONS * noise + 0.5)
    error = delay_change - (line.slope * size_change + line.offset)
    # A huge picture that the line does not explain shows that the slope is wrong.
    is_huge = size > state.size_mean + _HUGE_PICTURE_DEVIATIONS * math.sqrt(state.size_variance)
    is_outlier = abs(error) >= _OUTLIER_DEVIATIONS * noise and not is_huge
    _add_noise(state, _clamped(error, _OUTLIER_DEVIATIONS * noise) if is_outlier else error)
    if is_outlier or size_change <= -_QUEUED_SHARE * state.largest_size:
        return
    line.slope_variance += 2.5e-10
    line.offset_variance += 1e-10
    # Pictures of like sizes say little about the slope.
    doubt = 300 * math.exp(-abs(size_change) / state.largest_size) + 1
    add_point(line, size_change, delay_change, doubt * math.sqrt(state.noise_variance))
    line.slope = max(line.slope, _LEAST_MS_PER_BYTE)


@network_step
def jitter_estimate(state: Records, now: float, round_trip: float) -> float:
    """Returns how long to hold a picture after its expected arrival."""
    for_size = state.line.slope * max(state.largest_size - state.size_mean, 0)
    for_noise = max(_NOISE_DEVIATIONS * math.sqrt(state.noise_variance) - _TOLERATED_MS, 1)
    estimate = for_size + for_noise + _MARGIN_MS
    is_recent = now - state.last_retransmitted <= _RETRANSMISSIONS_FORGOTTEN_MS
    if is_recent and state.retransmitted >= _RETRANSMITTED_PICTURES:
        estimate += min(_ROUND_TRIP_SHARE * round_trip, _MOST_FOR_ROUND_TRIP_MS)
    share = (_per_second(state) - _STILL_PER_SECOND) / (_SLOW_PER_SECOND - _STILL_PER_SECOND)
    return float(estimate * min(max(share, 0), 1))


@network_step
def _add_size(state: Records, size: float) -> None:
    if state.pictures < _FIRST_PICTURES:
        state.first_sizes += size
    elif state.pictures == _FIRST_PICTURES:
        state.size_mean = state.first_sizes / _FIRST_PICTURES
    mean = state.size_mean + _SIZE_WEIGHT * (size - state.size_mean)
    if size < state.size_mean + _KEY_PICTURE_DEVIATIONS * math.sqrt(state.size_variance):
        state.size_mean = mean
    change = _SIZE_WEIGHT * ((size - mean) ** 2 - state.size_variance)
    state.size_variance = max(state.size_variance + change, 1)
    state.largest_size = max(_LARGEST_SIZE_DECAY * state.largest_size, size)


@network_step
def _add_noise(state: Records, error: float) -> None:
    count = min(state.pictures - 1, _NOISE_PICTURES)
    # A slower stream forgets more with each picture, once its rate is known.
    slowness = _USUAL_PER_SECOND / _per_second(state)
    known = min(state.pictures / _GAPS_AVERAGED, 1)
    weight = 1 - (1 - 1 / count) ** (1 + known * (slowness - 1))
    change = weight * ((error - state.noise_mean) ** 2 - state.noise_variance)
    state.noise_variance = max(state.noise_variance + change, 1)
    state.noise_mean += weight * (error - state.noise_mean)


@network_step
def _per_second(state: Records) -> float:
    """Returns the rate at which the last pictures were shown, or the usual one if it is unknown."""
    gaps = min(state.pictures - 1, _GAPS_AVERAGED)
    newest = state.shown[(state.pictures - 1) % len(state.shown)]
    span = newest - state.shown[(state.pictures - 1 - gaps) % len(state.shown)]
    return float(min(1000 * gaps / span, 200) if span else _USUAL_PER_SECOND)


@network_step
def _clamped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
