"""Fits a straight line to points as they come, by a Kalman filter on its slope and its offset."""

import numpy as np

from channel.arrays import Records
from channel.jit import network_step

LINE = np.dtype(
    [
        (name, np.float64)
        for name in ("slope", "offset", "slope_variance", "offset_variance", "covariance")
    ]
)


@network_step
def add_point(line: Records, x: float, y: float, noise_variance: float) -> None:
    """Moves the line towards a point, by as much as it is less certain than that point."""
    error = y - (line.slope * x + line.offset)
    # These are the covariances of the slope and of the offset with the line's height at x.
    with_slope = line.slope_variance * x + line.covariance
    with_offset = line.covariance * x + line.offset_variance
    error_variance = x * with_slope + with_offset + noise_variance
    slope_gain = with_slope / error_variance
    offset_gain = with_offset / error_variance
    line.slope += slope_gain * error
    line.offset += offset_gain * error
    line.slope_variance -= slope_gain * with_slope
    line.covariance -= slope_gain * with_offset
    line.offset_variance -= offset_gain * with_offset
