"""Plots single trials: their quality over time, and a picture from each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from codec.base.arrays import Bytes, Flags, Floats
from codec.metrics.catalogue import Metric
from simctl.plots.style import COLOURS, Captioned, Plot, add_legend, panels, set_title, text

_MARK = "#FF2BD6"


class Still(NamedTuple):
    """One trial's quality for every picture, and one of its pictures."""

    trial: int
    quality: Floats
    rgb: Bytes
    # Which of its pixels were concealed, indexed [row, column].
    concealed: Flags


class Example(NamedTuple):
    """What the report shows of one point. `picture` is the number of the one that is shown."""

    scheme: str
    frame_rate: float
    # A pixel's width over its height.
    pixel_aspect: float
    picture: int
    source: Bytes
    clean: Floats
    median: Still
    worst: Still
    # Each picture's mean over trials, if pictures were recorded.
    mean: Floats | None


def time_figure(examples: Sequence[Example], metric: Metric, condition: str) -> Captioned:
    """Plots the quality of each picture, with a panel for each point."""
    figure, grid = panels(len(examples), 4, "time (s)", metric.axis_label)
    lines = {}
    for axes, example in zip(grid, examples, strict=True):
        set_title(axes, example.scheme)
        curves = {
            "nothing lost": (example.clean, "0.55", ":"),
            "median trial": (example.median.quality, COLOURS[0], "-"),
            "worst trial": (example.worst.quality, COLOURS[1], "--"),
            "mean of trials": (example.mean, "black", "-."),
        }
        for name, (quality, colour, dashes) in curves.items():
            if quality is not None:
                times = np.arange(len(quality)) / example.frame_rate
                marker = "o" * (len(quality) == 1)
                [lines[name]] = axes.plot(
                    times, quality, dashes + marker, color=colour, linewidth=1.2
                )
    add_legend(figure, lines)
    return Captioned("time", figure, f"Each picture's quality{condition and ', at '}{condition}.")


def pictures_figure(examples: Sequence[Example], metric: Metric, condition: str) -> Captioned:
    """Draws one picture for each point: from the source, the median trial and the worst."""
    height, width, _ = examples[0].source.shape
    tall = 3.2 * min(max(height / width / examples[0].pixel_aspect, 0.3), 1.5) + 0.35
    figure = Plot((10, tall * len(examples)), layout="constrained")
    grid = figure.subplots(len(examples), 3, squeeze=False)
    for (left, *others), example in zip(grid, examples, strict=True):
        _show(left, example.source, f"source, picture {example.picture}")
        left.set_ylabel(text(example.scheme, 24))
        stills = {"median": example.median, "worst": example.worst}
        for axes, (name, still) in zip(others, stills.items(), strict=True):
            _show(
                axes,
                still.rgb,
                f"{name} trial ({still.trial}), {metric.text(still.quality[example.picture])}",
            )
            if still.concealed.any():
                rows, columns = (np.arange(-1, side + 1) for side in still.concealed.shape)
                padded = np.pad(still.concealed, 1)
                axes.contourf(columns, rows, padded, [0.5, 1.5], colors=_MARK, alpha=0.15)
                axes.contour(columns, rows, padded, [0.5], colors=_MARK, linewidths=1.2)
        for axes in (left, *others):
            axes.set_aspect(1 / example.pixel_aspect)
    caption = (
        f"The picture at which the worst trial looks worst{condition and ', at '}{condition}. "
        "What was concealed in it is marked; other damage has spread from earlier pictures."
    )
    return Captioned("pictures", figure, caption)


def _show(axes: Axes, rgb: Bytes, title: str) -> None:
    axes.imshow(rgb, interpolation="none" if rgb.shape[1] <= 480 else "antialiased")
    set_title(axes, title)
    axes.set_xticks([])
    axes.set_yticks([])
    axes.spines[:].set_visible(False)
