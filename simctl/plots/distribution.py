"""Plots the distribution of a metric over trials, and that of the delay over pictures.

The bad end of a distribution is the one that matters. For quality that is the lower end, which a
cumulative distribution shows. For stalls and delay it is the long upper tail, so these show the
share that exceeds each value, on a logarithmic axis.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from codec.base.arrays import Floats
from codec.metrics.catalogue import METRICS, Metric
from jobs.analysis.comparison.overview import Overview, Row
from jobs.store.samples import Sample
from jobs.sweep.call_metrics import MEDIAN_CALL
from jobs.sweep.trial_metrics import column_metric
from simctl.plots.canvas import Canvas, Style, curves_of
from simctl.plots.scales import set_metric_scale, set_scale
from simctl.plots.style import Captioned, line_style, text

PICTURE_DELAY = column_metric("delay_ms", "delay from capture", "ms", digits=1)
_LATER = "pictures later or never shown (%)"
_STEPS = 150
# A tail is drawn on a logarithmic axis if its end lies so many times beyond the median.
_LONG_TAIL = 8


def distribution_figure(
    overview: Overview,
    conditions: Mapping[str, Sequence[Row]],
    samples: Mapping[str, Sample],
    metric: Metric,
    own_axes: Sequence[Axes] = (),
) -> Captioned:
    """Draws a panel for each of the `conditions`, which maps a title to its points.

    `samples` has the trials' values of `metric`, or for `PICTURE_DELAY` the pictures'.
    """
    is_tail = metric.less_is_better
    what = "calls" if overview.manifest.has_calls else "trials"
    y_label = f"{what} above this (%)" if is_tail else f"{what} at or below this (%)"
    # A scheme with several points in one panel needs a curve for each, and their names.
    alike = (
        [row for row in rows if row["scheme"] == scheme]
        for rows in conditions.values()
        for scheme in overview.schemes
    )
    keys = {key for rows in alike if rows for key in overview.varying(overview.keys, rows)}
    keys.update(overview.scheme_keys)
    every = [row for rows in conditions.values() for row in rows if row["point"] in samples]
    curves = curves_of(overview, every, [key for key in overview.keys if key in keys])
    x_label = metric.axis_label.removeprefix(MEDIAN_CALL)
    y_label = _LATER if metric == PICTURE_DELAY else y_label
    canvas = Canvas(list(conditions), x_label, y_label, len(curves), own_axes)
    values = [samples[row["point"]].values for row in every]
    _set_values_scale(canvas.grid, metric, values)
    _set_shares_scale(canvas.grid, values, is_tail)
    for axes, rows in zip(canvas.grid, conditions.values(), strict=True):
        axes.axhline(5, color="0.5", linewidth=0.8, linestyle=":")
        spared = []
        for name, (style, points) in curves.items():
            for own in (samples[row["point"]].values for row in points if row in rows):
                canvas.add(name, _draw(axes, own, style, is_tail))
                spared += [name] * (is_tail and not own.any())
        if spared:
            names = "every scheme" if len(spared) == len(rows) > 1 else ", ".join(spared)
            note = text(f"always 0: {names}", 36)
            axes.text(0.99, 0.99, note, ha="right", va="top", size=8, transform=axes.transAxes)
    title = metric.title.removeprefix(MEDIAN_CALL)
    caption = (
        f"The share of {what} whose {title} is {'above' if is_tail else 'at or below'} each "
        f"value. One in 20 is worse than where its curve meets the dotted line."
    )
    name = (
        "distribution" if metric.name in METRICS or metric.plugin else f"{metric.name}-distribution"
    )
    return Captioned(name, canvas.finished(), caption)


def picture_delay_figure(
    delays: Mapping[str, Floats], caption: str, schemes: Sequence[int] = ()
) -> Captioned:
    """Draws the body and the tail of the pictures' delays, with a curve for each label.

    The delays are in ms, and NaN for a picture that was never shown.
    `schemes` has the number of each label's scheme, whose colour it takes.
    """
    schemes = schemes or range(len(delays))
    titles = ["all pictures", "the slowest, on a logarithmic scale"]
    canvas = Canvas(titles, PICTURE_DELAY.axis_label, _LATER, max(len(delays), 2))
    values = [each for each in delays.values() if len(each)]
    body, tail = canvas.grid
    shown = [each[np.isfinite(each)] for each in values]
    usual = [each[each <= np.percentile(each, 95)] for each in shown if len(each)]
    _set_values_scale([body], PICTURE_DELAY, usual)
    _set_values_scale([tail], PICTURE_DELAY, values)
    _set_shares_scale([body], values, logarithmic=False)
    _set_shares_scale([tail], values, logarithmic=True)
    for axes, percentile in ((body, 50), (tail, 95), (tail, 99)):
        axes.axhline(100 - percentile, color="0.5", linewidth=0.8, linestyle=":")
        where = axes.get_yaxis_transform()
        axes.text(0.01, 100 - percentile, f"p{percentile}", va="bottom", size=7, transform=where)
    for number, (name, own) in enumerate(delays.items()):
        style = line_style(schemes[number], schemes[:number].count(schemes[number]))
        for axes in canvas.grid if len(own) else ():
            never = f"{100 * np.isnan(own).mean():.3g} % never shown"
            canvas.add(f"{name} ({never})", _draw(axes, own, style, is_tail=True))
    caption += " A curve levels off at the share of its pictures that were never shown."
    return Captioned("delay_ms-distribution", canvas.finished(), caption.strip())


def _set_values_scale(grid: Sequence[Axes], metric: Metric, samples: Sequence[Floats]) -> None:
    values = np.concatenate([[], *samples])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    positive = values[values > 0]
    if metric.less_is_better and low >= 0 and len(positive):
        least = max(positive.min(), high / 1e4)
        if high >= _LONG_TAIL * least:
            set_scale(grid, "x", [least * (low >= least), least, high], logarithmic=True)
            return
    set_metric_scale(grid, "x", metric, np.c_[[low, high]], signed=True)


def _set_shares_scale(grid: Sequence[Axes], samples: Sequence[Floats], logarithmic: bool) -> None:
    rarest = 100 / max(map(len, samples), default=1)
    set_scale(grid, "y", [0, rarest, 100], logarithmic and rarest < 5)


def _draw(axes: Axes, values: Floats, style: Style, is_tail: bool) -> Line2D:
    """Draws the share of the values above each one, or else at or below it. NaN is above all."""
    ascending = np.sort(values)
    finite = ascending[np.isfinite(ascending)]
    # Of many steps, those at both ends are kept, where a single value is seen.
    near_end = np.geomspace(1, max(len(finite), 1), _STEPS).round().astype(int)
    ranks = np.r_[near_end - 1, len(finite) - near_end, np.linspace(0, len(finite) - 1, _STEPS)]
    xs = np.unique(finite[ranks.astype(int)]) if len(finite) else finite
    shares = 100 * finite.searchsorted(xs, "right") / len(values)
    left, right = axes.get_xlim()
    if not len(xs):
        xs, shares = np.array([left]), np.zeros(1)
    elif xs[0] or not is_tail:
        xs, shares = np.r_[xs[0], xs], np.r_[0, shares]
    # A curve runs on to the edge if it never ends, or if it would otherwise be a single dot.
    if len(finite) < len(values) or len(xs) == 1:
        xs, shares = np.r_[xs, max(right, xs[-1])], np.r_[shares, shares[-1]]
    marked = [0, len(xs) // 2] if is_tail and not xs[0] else [len(xs) // 2]
    ys = 100 - shares if is_tail else shares
    return axes.step(xs, ys, where="post", markevery=marked, **style)[0]
