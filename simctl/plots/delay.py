"""Plots quality against delay, which is the trade that a way of repairing losses makes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.collections import LineCollection

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.overview import Overview, Row, grouped
from jobs.analysis.summary import INTERVAL
from jobs.sweep.call_metrics import DELAY_P95
from simctl.plots.canvas import Canvas
from simctl.plots.scales import set_metric_scale
from simctl.plots.style import Captioned, line_style


def delay_figure(
    overview: Overview, conditions: Mapping[str, Sequence[Row]], metric: Metric
) -> Captioned:
    """Draws a panel for each of the `conditions`, which maps a title to its points."""
    schemes = overview.schemes
    canvas = Canvas(list(conditions), DELAY_P95.axis_label, metric.axis_label, len(schemes))
    every = [row for rows in conditions.values() for row in rows]
    set_metric_scale(canvas.grid, "x", DELAY_P95, _figures(every, DELAY_P95))
    set_metric_scale(canvas.grid, "y", metric, _figures(every, metric))
    for axes, rows in zip(canvas.grid, conditions.values(), strict=True):
        for (scheme,), points in grouped(rows, ["scheme"]).items():
            (x, *across), (y, *along) = _figures(points, DELAY_P95).T, _figures(points, metric).T
            style = line_style(schemes.index(scheme))
            style.update(linestyle="none", markersize=5)
            bars = np.r_[np.c_[across[0], y, across[1], y], np.c_[x, along[0], x, along[1]]]
            lines = LineCollection(list(bars.reshape(-1, 2, 2)), color=style["color"], linewidth=1)
            axes.add_collection(lines, autolim=False)
            canvas.add(scheme, axes.plot(x, y, **style)[0])
    caption = (
        "Each mark is a point, with its 95 % intervals. The delay is that within which the median "
        "call showed 95 % of its pictures, from capture. Those never shown are left out."
    )
    return Captioned(f"{metric.column}-{DELAY_P95.name}", canvas.finished(), caption)


def _figures(rows: Sequence[Row], metric: Metric) -> np.ndarray:
    return np.array([[row[metric.column + end] for end in INTERVAL] for row in rows], float)
