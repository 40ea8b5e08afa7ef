"""Plots quality against delay, which is the trade that a way of repairing losses makes."""

from collections.abc import Mapping, Sequence

import numpy as np

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.overview import Overview, Row, grouped
from jobs.analysis.summary import INTERVAL
from jobs.sweep.call_metrics import DELAY_P95
from simctl.plots.style import Captioned, add_legend, line_style, panels, set_title, text


def delay_figure(
    overview: Overview, conditions: Mapping[str, Sequence[Row]], metric: Metric
) -> Captioned:
    """Draws a panel for each of the `conditions`, which maps a title to its points."""
    schemes = overview.schemes
    figure, grid = panels(len(conditions), len(schemes), DELAY_P95.axis_label, metric.axis_label)
    marks = {}
    for axes, (title, rows) in zip(grid, conditions.items(), strict=True):
        set_title(axes, title)
        for (scheme,), points in grouped(rows, ["scheme"]).items():
            x, x_errors = _with_errors(points, DELAY_P95.column)
            y, y_errors = _with_errors(points, metric.column)
            style = line_style(schemes.index(scheme))
            style.update(linestyle="none", markersize=5)
            marks[text(scheme)] = axes.errorbar(x, y, y_errors, x_errors, **style)[0]
    add_legend(figure, marks if len(schemes) > 1 else {})
    caption = (
        "Each mark is a point, with its 95 % intervals. The delay is that within which the median "
        "call showed 95 % of its pictures, from capture. Those never shown are left out."
    )
    return Captioned(f"{metric.column}-{DELAY_P95.name}", figure, caption)


def _with_errors(rows: Sequence[Row], column: str) -> tuple[np.ndarray, np.ndarray]:
    value, low, high = (np.array([row[column + end] for row in rows], float) for end in INTERVAL)
    return value, np.nan_to_num([value - low, high - value])
