"""Lays out a figure's panels as equal tiles, so that a page can wrap them to any width.

The figure is rendered once and then cut up. Each tile has its own axis labels, and the legend is
cut into its entries.
"""

import math
from textwrap import fill

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox

from simctl.plots.style import DOTS_AN_INCH, Plot, add_legend, columns_for, plain

# A tile's width and the height of its axes, in inches, by the number of tiles in a row. On a page
# of 1,040 pixels and on a phone's alike, text of 9 points then has 10 pixels or more.
_SIZES = {1: (4.4, 2.35), 2: (4.4, 2.35), 3: (3.4, 1.95)}
_LINE = 0.16
_TICK = 0.1
_GAP = 0.07
_RIGHT = 0.2


def arrange(figure: Plot) -> list[Bbox]:
    """Resizes a figure of `panels` to a grid of tiles above its legend, and returns the tiles.

    The margins are measured once, which costs a fraction of matplotlib's constrained layout.
    """
    figure.set_layout_engine("none")
    figure.set_dpi(DOTS_AN_INCH)
    FigureCanvasAgg(figure)
    grid = figure.axes
    columns = columns_for(len(grid))
    rows = math.ceil(len(grid) / columns)
    wide, high = _SIZES[columns]
    x_label, y_label = grid[-1].get_xlabel(), grid[0].get_ylabel()
    x_label, y_label = fill(x_label, int(13 * wide)), fill(y_label, int(18 * high))
    # Panels with the same limits have the same ticks.
    unlike = {(axes.get_xlim(), axes.get_ylim()): axes for axes in grid}.values()
    y_ticks = [each.get_window_extent().width for axes in unlike for each in axes.get_yticklabels()]
    x_ticks = [each.get_window_extent() for axes in unlike for each in axes.get_xticklabels()]
    beside = _TICK + max(y_ticks, default=0) / DOTS_AN_INCH + _GAP
    below = _TICK + max((each.height for each in x_ticks), default=0) / DOTS_AN_INCH + _GAP
    left = beside + _height(y_label) + _GAP
    bottom = below + _height(x_label) + _GAP
    tall = bottom + high + max(_height(axes.get_title()) for axes in grid) + 2 * _GAP
    figure.set_figwidth(columns * wide)
    legend = _refitted_legend(figure)
    figure.set_figheight(rows * tall + legend)
    tiles = []
    for at, axes in enumerate(grid):
        x, y = at % columns * wide, legend + (rows - 1 - at // columns) * tall
        box = Bbox.from_bounds(x + left, y + bottom, wide - left - _RIGHT, high)
        axes.set_position(box.transformed(figure.dpi_scale_trans - figure.transFigure))
        axes.set_xlabel(x_label, fontsize=9)
        axes.set_ylabel(y_label, fontsize=9)
        axes.xaxis.set_label_coords(0.5, -below / high)
        axes.yaxis.set_label_coords(-beside / box.width, 0.5)
        tiles.append(Bbox.from_bounds(x, y, wide, tall).transformed(figure.dpi_scale_trans))
    return tiles


def legend_entries(figure: Plot) -> list[tuple[Bbox, str]]:
    """Returns where each entry of a rendered figure's legend has its sample, and its words."""
    entries = []
    for legend in figure.legends:
        for words in legend.get_texts():
            em = words.get_fontproperties().get_size_in_points() * DOTS_AN_INCH / 72
            box, length = words.get_window_extent(), legend.handlelength + legend.handletextpad
            middle = (box.y0 + box.y1) / 2
            sample = Bbox.from_bounds(
                box.x0 - (length + 0.2) * em, middle - 0.6 * em, (length - 0.1) * em, 1.2 * em
            )
            entries.append((sample, plain(words.get_text())))
    return entries


def _refitted_legend(figure: Plot) -> float:
    """Makes the legend anew for the figure's width, and returns its height in inches."""
    if not figure.legends:
        return 0
    old = figure.legends.pop()
    names = (each.get_text() for each in old.get_texts())
    add_legend(figure, dict(zip(names, old.legend_handles, strict=True)))
    return figure.legends[0].get_window_extent().height / DOTS_AN_INCH + 2 * _GAP


def _height(words: str) -> float:
    return _LINE * len(words.splitlines())
