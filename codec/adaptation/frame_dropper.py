"""Drops pictures for an encoder that overshoots, as libwebrtc's `FrameDropper` does.

Coded pictures fill a leaky bucket, which the target drains. The drop ratio is the smoothed share of
time in which the bucket is over its limit. Drops are spaced evenly to meet it.
"""

import numpy as np

from codec.base.arrays import Record, Records
from codec.base.jit import kernel, subroutine

# Pictures are dropped while the bucket holds more than the first of these, in time at the target.
_LIMIT_SECONDS = 0.5
_CAPACITY_SECONDS = 3
# A key picture, or one of so many times the mean size, enters the bucket little by little.
_LARGE_FACTOR = 3
_SPREAD_SECONDS = 0.5
_SHORTEST_SPREAD_PICTURES = 5
# A mean keeps this share of its past at each picture.
_SIZE_SMOOTHING = 0.9
_KEY_SMOOTHING = 0.99
_DROP_SMOOTHING = 0.9
# So far over the limit, the drop ratio rises faster.
_URGENT_FACTOR = 1.3
_URGENT_SMOOTHING = 0.8
_HIGHEST_DROP_RATIO = 0.96
_FIRST_KEY_RATIO = 1 / 300
_LONGEST_GAP_SECONDS = 4

_DROPPER = np.dtype(
    [
        *((name, np.float64) for name in ("frame_rate", "bitrate", "level_bits")),
        # The mean is 0 until there has been a picture.
        *((name, np.float64) for name in ("mean_bits", "key_ratio", "drop_ratio")),
        # What remains of a large picture enters the bucket in so many parts of this size.
        ("parts_left", np.int64),
        ("part_bits", np.float64),
        ("was_over", np.int64),
        # The place in the present cycle of dropped and kept pictures.
        ("place", np.int64),
    ]
)


def new_dropper(frame_rate: float, bitrate: float) -> Records:
    """Returns the state, which is an array of one record."""
    state = np.zeros(1, _DROPPER)
    state["frame_rate"] = frame_rate
    reset_dropper(state, float(bitrate))
    return state


@kernel
def reset_dropper(state: Records, bitrate: float) -> None:
    dropper = state[0]
    dropper.bitrate, dropper.key_ratio = bitrate, _FIRST_KEY_RATIO
    dropper.level_bits = dropper.mean_bits = dropper.drop_ratio = 0.0
    dropper.parts_left = dropper.was_over = dropper.place = 0


@subroutine
def set_drain(state: Records, bitrate: float) -> None:
    dropper = state[0]
    if bitrate < dropper.bitrate and dropper.level_bits > _LIMIT_SECONDS * bitrate:
        # The excess takes no longer to drain than it would have at the old target.
        dropper.level_bits *= bitrate / dropper.bitrate
    dropper.bitrate = bitrate


@kernel
def fill_bucket(state: Records, bits: float, is_key: bool) -> None:
    """Counts a coded picture."""
    dropper = state[0]
    dropper.key_ratio = _smoothed(dropper.key_ratio, is_key, _KEY_SMOOTHING)
    mean_bits = dropper.mean_bits if dropper.mean_bits else bits
    if not dropper.parts_left and (is_key or bits > _LARGE_FACTOR * mean_bits):
        parts = max(_SPREAD_SECONDS * dropper.frame_rate, _SHORTEST_SPREAD_PICTURES)
        # A key picture should be paid for before the next one comes.
        dropper.parts_left = round(min(parts, 1 / dropper.key_ratio) if is_key else parts)
        dropper.part_bits = bits / dropper.parts_left
        return
    if not is_key:
        dropper.mean_bits = _smoothed(mean_bits, bits, _SIZE_SMOOTHING)
    dropper.level_bits = min(dropper.level_bits + bits, _CAPACITY_SECONDS * dropper.bitrate)


@kernel
def drops_next(state: Records) -> bool:
    """Moves on by one picture's period, and returns whether to drop that picture."""
    dropper = state[0]
    _leak(dropper)
    ratio, place = dropper.drop_ratio, dropper.place
    if ratio >= 0.5:
        drops = min(round(ratio / (1 - ratio)), int(_LONGEST_GAP_SECONDS * dropper.frame_rate))
        dropper.place = place + 1 if place < drops else 0
        return bool(place < drops)
    # The cycle is one drop, and then (1 - ratio) / ratio pictures that are kept.
    dropper.place = place + 1 if ratio and (place + 1.5) * ratio <= 1 else 0
    return bool(ratio > 0 and place == 0)


@subroutine
def _leak(dropper: Record) -> None:
    if dropper.parts_left:
        dropper.parts_left -= 1
        dropper.level_bits += dropper.part_bits
    dropper.level_bits = max(dropper.level_bits - dropper.bitrate / dropper.frame_rate, 0)
    fullness = dropper.level_bits / (_LIMIT_SECONDS * dropper.bitrate)
    is_over = fullness > 1
    if is_over and not dropper.was_over:
        dropper.place = 0
    dropper.was_over = is_over
    smoothing = _URGENT_SMOOTHING if fullness > _URGENT_FACTOR else _DROP_SMOOTHING
    dropper.drop_ratio = min(_smoothed(dropper.drop_ratio, is_over, smoothing), _HIGHEST_DROP_RATIO)


@subroutine
def _smoothed(mean: float, sample: float, smoothing: float) -> float:
    return smoothing * mean + (1 - smoothing) * sample
