"""Bjøntegaard deltas (BD-PSNR and BD-rate): the mean gap between two rate-distortion curves.

The curves are interpolated by monotone piecewise cubics (PCHIP).
"""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats


class Curve(NamedTuple):
    """A rate-distortion curve: bit rates in any order, and the quality at each."""

    rates: Floats
    quality: Floats


def quality_gain(curve: Curve, anchor: Curve) -> float:
    """Returns BD-PSNR: the mean quality of `curve` minus that of `anchor`.

    The mean is over the logarithm of the rates that both cover. It is NaN if they do not overlap.
    """
    return _mean_gap((np.log(curve.rates), curve.quality), (np.log(anchor.rates), anchor.quality))


def rate_change(curve: Curve, anchor: Curve) -> float:
    """Returns BD-rate as a fraction: -0.1 means that `curve` needs 10 % less rate than `anchor`.

    The mean is over the qualities that both reach. It is NaN if they do not overlap, or if quality
    does not rise with the rate, as can happen under packet loss.
    """
    if not all((np.diff(each.quality[each.rates.argsort()]) > 0).all() for each in (curve, anchor)):
        return np.nan
    log_ratio = _mean_gap(
        (curve.quality, np.log(curve.rates)), (anchor.quality, np.log(anchor.rates))
    )
    return float(np.expm1(log_ratio))


def _mean_gap(*pair: tuple[Floats, Floats]) -> float:
    """Returns the mean of the first curve minus the second, over the range of x that both cover.

    Each curve is a pair of arrays (x, y). The result is NaN if there is no such range or an x
    repeats.
    """
    # This import takes a quarter of a second, and most runs do not need it.
    from scipy.interpolate import PchipInterpolator

    low = max(x.min() for x, _ in pair)
    high = min(x.max() for x, _ in pair)
    if not low < high or any(len(set(x)) < len(x) for x, _ in pair):
        return np.nan
    areas = [PchipInterpolator(np.sort(x), y[x.argsort()]).integrate(low, high) for x, y in pair]
    return float((areas[0] - areas[1]) / (high - low))
