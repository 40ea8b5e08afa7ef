"""Chooses the scale and limits of axes from the values on them, and keeps curves in sight."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from codec.metrics.catalogue import Metric

# Values that differ by this factor get a logarithmic axis.
_WIDE = 50
_MARGIN = 0.05
_MAX_TICKS = 6
# Curves nearer than this, as a share of the panel's side, cover each other.
_NEAR = 0.009
_MAX_NESTED = 24


def spans_decades(values: ArrayLike) -> bool:
    """Returns whether a linear axis would squeeze the smaller of these values against zero."""
    finite = _finite(values)
    positive = finite[finite > 0]
    return bool(len(positive) and finite.min() >= 0 and positive.max() >= _WIDE * positive.min())


def set_metric_scale(
    grid: Sequence[Axes],
    name: Literal["x", "y"],
    metric: Metric,
    figures: np.ndarray,
    signed: bool = False,
) -> None:
    """Sets the scale for a metric. Each row of `figures` is a value, and any ends of its interval.

    The axis is long enough for the noise of a constant to stay small, and leaves out what cannot
    be: the part of an interval below zero, and on a logarithmic axis what a table rounds to zero.
    Differences are `signed`, and have a linear axis.
    """
    values, ends = _finite(figures[:, 0]), _finite(figures)
    if values.min(initial=0) >= 0 and not signed:
        ends = np.maximum(ends, 0)
    step = 10.0**-metric.digits
    is_wide = not signed and metric.unit != "dB" and spans_decades(values[abs(values) >= step])
    if is_wide:
        least = values[values >= step].min()
        ends = np.r_[ends[ends >= least], values[values < step] * 0]
    set_scale(grid, name, ends, is_wide, max(10 * step, 0.02 * abs(values).max(initial=0)))


def set_scale(
    grid: Sequence[Axes],
    name: Literal["x", "y"],
    values: ArrayLike,
    logarithmic: bool = False,
    span: float = 0,
    whole: bool = False,
) -> None:
    """Gives all panels one scale for these values, with ticks that are plain numbers.

    A linear axis is at least `span` long, and its ticks can be kept to `whole` numbers.
    """
    finite = _finite(values)
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 0)
    scale: dict[str, object] = {"value": "linear"}
    if logarithmic and high > 0:
        least = finite[finite > 0].min()
        ticks = _round_numbers(least, high)
        if low > 0:
            scale = {"value": "log"}
            room = max(high / low, 2) ** _MARGIN
            limits = low / room, high * room
        else:
            # A logarithmic scale has no zero, so that gets a linear stretch of its own.
            decade = 10.0 ** math.floor(math.log10(least) + 1e-9)
            scale = {"value": "symlog", "linthresh": decade, "linscale": 0.5}
            room = (4 * high / decade) ** _MARGIN
            limits = -2 * math.log10(room) * decade, high * room
            ticks = [0, *_round_numbers(decade, high)]
    else:
        if (lacking := (span or float(high == low) * (abs(high) or 1)) - (high - low)) > 0:
            below = lacking / 2 if low < 0 else min(lacking / 2, low)
            low, high = low - below, high + lacking - below
        limits = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
        locator = MaxNLocator(_MAX_TICKS, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=3 - whole)
        ticks = list(locator.tick_values(*limits))
    ticks = [tick for tick in ticks if limits[0] <= tick <= limits[1]]
    for axes in grid:
        if scale["value"] != "linear":
            getattr(axes, f"set_{name}scale")(**scale)
        getattr(axes, f"set_{name}lim")(limits)
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(FixedLocator(ticks))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(_tick_label))


def _finite(values: ArrayLike) -> np.ndarray:
    numbers = np.asarray(values, float)
    finite: np.ndarray = numbers[np.isfinite(numbers)]
    return finite


def _round_numbers(low: float, high: float) -> list[float]:
    """Returns the ticks of a logarithmic axis.

    >>> _round_numbers(30, 900), _round_numbers(1, 2000)
    ([50.0, 100.0, 200.0, 500.0], [1.0, 10.0, 100.0, 1000.0])
    """
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 2, 5), (1, 3), (1,)):
        ticks = [step * 10.0**decade for decade in decades for step in steps]
        ticks = [tick for tick in ticks if low / 1.1 <= tick <= 1.1 * high]
        if len(ticks) < _MAX_TICKS:
            break
    return ticks[:: math.ceil(len(ticks) / (_MAX_TICKS + 1))] if len(ticks) > 1 else [low, high]


def _tick_label(value: float, _: object = None) -> str:
    """Returns a number in full, unless it is tiny.

    >>> _tick_label(12000.0), _tick_label(0.1 + 0.2), _tick_label(0.00001)
    ('12,000', '0.3', '1e\N{MINUS SIGN}5')
    """
    words = f"{value + 0:,.10g}" if abs(value) >= 1e4 else f"{value + 0:.8g}"
    return words.replace("e-0", "e-").replace("-", "\N{MINUS SIGN}")


def nest(axes: Axes, lines: Sequence[Line2D]) -> None:
    """Widens each line and its markers where later ones would cover them, so that all are seen.

    Call it once the scales are set and the legend is made. No value is moved.
    """
    if not 1 < len(lines) <= _MAX_NESTED:
        return
    marks, paths = zip(*(_places(axes, line) for line in lines), strict=True)
    for line, depth in zip(lines, _depths(paths, 0.25), strict=True):
        line.set_linewidth(line.get_linewidth() + 1.7 * depth)
    for line, depth in zip(lines, _depths(marks, 0), strict=True):
        size = max(line.get_markersize() + 2.6 * depth, line.get_linewidth() + 1.5)
        line.set_markersize(size)


def _places(axes: Axes, line: Line2D) -> tuple[np.ndarray, np.ndarray]:
    """Returns a line's markers and points along it, as complex shares of the panel."""
    points = (line.get_transform() - axes.transAxes).transform(line.get_path().vertices) @ [1, 1j]
    every: Any = line.get_markevery() or slice(None)
    marks = points[:0] if line.get_marker() == "None" else points[every]
    points = points[np.isfinite(points)]
    if line.get_linestyle() == "None" or len(points) < 2:
        return marks, points[:0]
    lengths = np.r_[0, np.cumsum(np.abs(np.diff(points)))]
    return marks, np.interp(np.linspace(0, lengths[-1], 100), lengths, points)


def _depths(shapes: Sequence[np.ndarray], share: float) -> np.ndarray:
    """Returns how deep each shape lies under later ones that cover more than a `share` of it."""
    depths = np.zeros(len(shapes))
    for at in reversed(range(len(shapes))):
        for later in range(at + 1, len(shapes)):
            covered = (np.abs(shapes[at][:, None] - shapes[later]) < _NEAR).any(axis=1)
            if covered.sum() > share * len(covered):
                depths[at] = max(depths[at], depths[later] + 1)
    # A deep pile takes smaller steps, lest its lowest line fill the panel.
    scaled: np.ndarray = depths * min(1, 3.5 / max(depths.max(), 1))
    return scaled
