"""Decides when pictures should shrink or grow, as libwebrtc's `QualityScaler` does."""

from collections import deque

from codec.interface.real_time import QpThresholds

# Checks come quickly until quality has once been too low, and while pictures are too few to judge.
_FIRST_PERIOD_SECONDS = 2
_PERIOD_SECONDS = 5
_RETRY_SECONDS = 1
_FEWEST_PICTURES = 60
_WINDOW_PICTURES = 150
_MOST_DROPS = 0.6
# A mean keeps this share of its past each millisecond. So a size is quicker to fall than to rise.
_FAST_SMOOTHING = 0.9995
_SLOW_SMOOTHING = 0.9999


class QualityScaler:
    """Watches the quantiser and the share of dropped pictures, and judges them now and then."""

    def __init__(self, thresholds: QpThresholds) -> None:
        self._thresholds = thresholds
        self._has_been_poor = False
        self._next_check_seconds: float = _FIRST_PERIOD_SECONDS
        self._were_dropped: deque[bool] = deque(maxlen=_WINDOW_PICTURES)
        self._fast_qp = self._slow_qp = 0.0
        self._last_qp_seconds: float | None = None

    def add_drop(self) -> None:
        """Counts a picture that was dropped to keep to the rate."""
        self._were_dropped.append(True)

    def add_qp(self, qp: int, now_seconds: float) -> None:
        """Counts a picture that was coded."""
        self._were_dropped.append(False)
        if self._last_qp_seconds is None:
            self._fast_qp = self._slow_qp = qp
        else:
            elapsed_ms = 1000 * (now_seconds - self._last_qp_seconds)
            self._fast_qp = qp + (self._fast_qp - qp) * _FAST_SMOOTHING**elapsed_ms
            self._slow_qp = qp + (self._slow_qp - qp) * _SLOW_SMOOTHING**elapsed_ms
        self._last_qp_seconds = now_seconds

    def steps_down(self, now_seconds: float) -> int:
        """Returns 1 if pictures should now shrink, -1 if they should grow, and otherwise 0."""
        if now_seconds < self._next_check_seconds:
            return 0
        can_judge = len(self._were_dropped) >= _FEWEST_PICTURES
        steps = self._verdict() if can_judge else 0
        if steps:
            self._were_dropped.clear()
            self._last_qp_seconds = None
        self._has_been_poor |= steps > 0
        period = _PERIOD_SECONDS if can_judge else _RETRY_SECONDS
        self._next_check_seconds += period if self._has_been_poor else _FIRST_PERIOD_SECONDS
        return steps

    def _verdict(self) -> int:
        drop_share = sum(self._were_dropped) / len(self._were_dropped)
        if drop_share >= _MOST_DROPS or int(self._fast_qp) > self._thresholds.high:
            return 1
        return -1 if int(self._slow_qp) <= self._thresholds.low else 0
