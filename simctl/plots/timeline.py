"""Plots one trial of several points over time, with a column for each and one scale in a row."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from codec.base.arrays import Floats
from jobs.analysis.same_trial import Followed
from simctl.plots.call_rows import CallRows
from simctl.plots.style import COLOURS, Captioned, Plot, add_legend, text

# These are in inches.
_WIDTH = 10.4
_LEFT, _RIGHT, _GAP = 1.15, 0.1, 0.14
_LABEL_OFFSET = 0.55
_QUALITY_HEIGHT, _QUALITY_ALONE = 1.1, 2.4


def timeline_figure(
    trials: Sequence[Followed], means: Mapping[str, Floats] | None = None
) -> Captioned:
    """Draws the trials. `means` has each picture's mean quality over many trials, by point."""
    seconds = max(each.seconds for each in trials)
    calls = CallRows(trials)
    rows: list[tuple[str, float, Callable[[Axes, Followed], None]]] = list(calls.rows())
    quality = text(trials[0].replay.metric.axis_label, 14)
    height = _QUALITY_HEIGHT if rows else _QUALITY_ALONE
    rows.append((quality, height, partial(_draw_quality, means or {})))
    names, heights, drawers = zip(*rows, strict=True)
    column = (_WIDTH - _LEFT - _RIGHT + _GAP) / len(trials) - _GAP
    titles = [text(each.label, max(int(column / 0.075), 8)) for each in trials]
    above = 0.3 + 0.16 * max(title.count("\n") for title in titles)
    below = 1.15 if len(rows) > 1 else 0.8
    tall = above + sum(heights) + _GAP * (len(rows) - 1) + below
    # Working out the margins of so many panels would take longer than drawing them.
    figure = Plot((_WIDTH, tall))
    margins = {
        "left": _LEFT / _WIDTH,
        "right": 1 - _RIGHT / _WIDTH,
        "top": 1 - above / tall,
        "bottom": below / tall,
        "wspace": _GAP / column,
        "hspace": _GAP / np.mean(heights),
    }
    grid = figure.subplots(
        len(rows),
        len(trials),
        sharex=True,
        sharey="row",
        squeeze=False,
        height_ratios=heights,
        gridspec_kw=margins,
    )
    lines: dict[str, Artist] = {}
    for panels, name, draw in zip(grid, names, drawers, strict=True):
        panels[0].yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panels[0].set_ylabel(name, fontsize=9)
        panels[0].yaxis.set_label_coords(-_LABEL_OFFSET / column, 0.5)
        for axes, trial in zip(panels, trials, strict=True):
            axes.grid(color="0.92")
            axes.set_axisbelow(True)
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=9, length=0)
            draw(axes, trial)
            handles, labels = axes.get_legend_handles_labels()
            lines |= dict(zip(labels, handles, strict=True))
    for top, bottom, title in zip(grid[0], grid[-1], titles, strict=True):
        top.set_title(title, fontsize=9, y=1)
        bottom.set_xlabel("time (s)", fontsize=9)
    grid[0, 0].set_xlim(0, seconds)
    grid[0, 0].xaxis.set_major_locator(
        MaxNLocator(int(1.6 * column) + 1, steps=[1, 2, 5, 10], prune="upper")
    )
    add_legend(figure, lines)
    caption = f"Trial {trials[0].replay.trial} over time, with one scale in each row."
    return Captioned("time", figure, caption + calls.caption())


def _draw_quality(means: Mapping[str, Floats], axes: Axes, trial: Followed) -> None:
    curves = {
        "quality with nothing lost": (trial.clean, "0.55", ":"),
        "mean of trials": (means.get(trial.replay.point), COLOURS[1], "--"),
        "quality in this trial": (trial.quality, "black", "-"),
    }
    times = trial.times
    for name, (values, colour, dashes) in curves.items():
        if values is not None:
            style = dashes + "o" * (len(times) == 1)
            axes.plot(times, values[: len(times)], style, color=colour, linewidth=1, label=name)
