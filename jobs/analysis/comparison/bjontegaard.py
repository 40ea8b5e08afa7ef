"""The mean gap between two rate-distortion curves, through monotone cubics (PCHIP)."""

from typing import NamedTuple

import numpy as np

from codec.base.arrays import Floats


class Curve(NamedTuple):
    rates: Floats
    quality: Floats


def quality_gain(curve: Curve, anchor: Curve) -> float:
    """BD-PSNR: over the logarithm of the rates that both cover. NaN if there are none."""
    return _mean_gap(*((np.log(each.rates), each.quality) for each in (curve, anchor)))


def rate_change(curve: Curve, anchor: Curve) -> float:
    """BD-rate, as a share: over the qualities that both reach.

    NaN if there are none, or if quality does not rise with the rate, as can happen under loss.
    """
    if not all((np.diff(each.quality[each.rates.argsort()]) > 0).all() for each in (curve, anchor)):
        return np.nan
    return float(
        np.expm1(_mean_gap(*((each.quality, np.log(each.rates)) for each in (curve, anchor))))
    )


def _mean_gap(*pair: tuple[Floats, Floats]) -> float:
    # A quarter of a second to import, which most runs can do without.
    from scipy.interpolate import PchipInterpolator

    low, high = max(x.min() for x, _ in pair), min(x.max() for x, _ in pair)
    if not low < high or any(len(set(x)) < len(x) for x, _ in pair):
        return np.nan
    areas = [PchipInterpolator(np.sort(x), y[x.argsort()]).integrate(low, high) for x, y in pair]
    return float((areas[0] - areas[1]) / (high - low))
