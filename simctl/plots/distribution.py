"""Plots the cumulative distribution of a metric over trials."""

from collections.abc import Mapping, Sequence

import numpy as np

from codec.metrics.catalogue import METRICS, Metric
from jobs.analysis.comparison.overview import Overview, Row
from jobs.store.samples import Sample
from jobs.sweep.call_metrics import MEDIAN_CALL
from simctl.plots.style import Captioned, add_legend, line_style, panels, set_title, text

_MAX_STEPS = 400


def distribution_figure(
    overview: Overview,
    conditions: Mapping[str, Sequence[Row]],
    samples: Mapping[str, Sample],
    metric: Metric,
) -> Captioned:
    """Draws a panel for each of the `conditions`, which maps a title to its points.

    `samples` has the trials' values of `metric`.
    """
    schemes = overview.schemes
    lines = {}
    y_label = "trials at or below (%)"
    x_label = metric.axis_label.removeprefix(MEDIAN_CALL)
    figure, grid = panels(len(conditions), len(schemes), x_label, y_label)
    for axes, (title, rows) in zip(grid, conditions.items(), strict=True):
        set_title(axes, title)
        axes.axhline(95 if metric.less_is_better else 5, color="0.5", linewidth=0.8, linestyle=":")
        for row in (row for row in rows if row["point"] in samples):
            values = np.sort(samples[row["point"]].values)
            ranks = np.linspace(0, len(values) - 1, min(len(values), _MAX_STEPS)).astype(int)
            steps = np.r_[values[0], values[ranks]], np.r_[0, 100 * (ranks + 1) / len(values)]
            style = line_style(schemes.index(row["scheme"]))
            [lines[text(row["scheme"])]] = axes.step(*steps, where="post", markevery=0.25, **style)
    add_legend(figure, lines if len(schemes) > 1 else {})
    caption = "Each curve meets the dotted line at the value that 95 % of its trials exceed."
    if metric.less_is_better:
        caption = "Each curve meets the dotted line at the value that 5 % of its trials exceed."
    name = (
        "distribution" if metric.name in METRICS or metric.plugin else f"{metric.name}-distribution"
    )
    return Captioned(name, figure, caption)
