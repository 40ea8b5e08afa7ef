"""Drops pictures for an encoder that overshoots, as libwebrtc's `FrameDropper` does."""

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


class FrameDropper:
    """A leaky bucket that coded pictures fill, and that the target drains.

    The drop ratio is the smoothed share of time in which the bucket is over its limit. Drops are
    spaced evenly to meet it.
    """

    def __init__(self, frame_rate: float, bitrate: float) -> None:
        self._frame_rate = frame_rate
        self._bitrate = bitrate
        self._level_bits = 0.0
        self._mean_bits: float | None = None
        self._key_ratio = _FIRST_KEY_RATIO
        # What remains of a large picture enters the bucket in so many parts of this size.
        self._parts_left = 0
        self._part_bits = 0.0
        self._drop_ratio = 0.0
        self._was_over = False
        # The place in the present cycle of dropped and kept pictures.
        self._place = 0

    def set_bitrate(self, bitrate: float) -> None:
        if bitrate < self._bitrate and self._level_bits > _LIMIT_SECONDS * bitrate:
            # The excess takes no longer to drain than it would have at the old target.
            self._level_bits *= bitrate / self._bitrate
        self._bitrate = bitrate

    def add(self, bits: int, is_key: bool) -> None:
        """Counts a coded picture."""
        self._key_ratio = _smoothed(self._key_ratio, is_key, _KEY_SMOOTHING)
        mean_bits = bits if self._mean_bits is None else self._mean_bits
        if not self._parts_left and (is_key or bits > _LARGE_FACTOR * mean_bits):
            parts = max(_SPREAD_SECONDS * self._frame_rate, _SHORTEST_SPREAD_PICTURES)
            # A key picture should be paid for before the next one comes.
            self._parts_left = round(min(parts, 1 / self._key_ratio) if is_key else parts)
            self._part_bits = bits / self._parts_left
            return
        if not is_key:
            self._mean_bits = _smoothed(mean_bits, bits, _SIZE_SMOOTHING)
        self._level_bits = min(self._level_bits + bits, _CAPACITY_SECONDS * self._bitrate)

    def drops_next(self) -> bool:
        """Moves on by one picture's period, and returns whether to drop that picture."""
        self._leak()
        ratio, place = self._drop_ratio, self._place
        if ratio >= 0.5:
            drops = min(round(ratio / (1 - ratio)), int(_LONGEST_GAP_SECONDS * self._frame_rate))
            self._place = place + 1 if place < drops else 0
            return place < drops
        # The cycle is one drop, and then (1 - ratio) / ratio pictures that are kept.
        self._place = place + 1 if ratio and (place + 1.5) * ratio <= 1 else 0
        return ratio > 0 and place == 0

    def _leak(self) -> None:
        if self._parts_left:
            self._parts_left -= 1
            self._level_bits += self._part_bits
        self._level_bits = max(self._level_bits - self._bitrate / self._frame_rate, 0)
        fullness = self._level_bits / (_LIMIT_SECONDS * self._bitrate)
        is_over = fullness > 1
        if is_over and not self._was_over:
            self._place = 0
        self._was_over = is_over
        smoothing = _URGENT_SMOOTHING if fullness > _URGENT_FACTOR else _DROP_SMOOTHING
        self._drop_ratio = min(_smoothed(self._drop_ratio, is_over, smoothing), _HIGHEST_DROP_RATIO)


def _smoothed(mean: float, sample: float, smoothing: float) -> float:
    return smoothing * mean + (1 - smoothing) * sample
