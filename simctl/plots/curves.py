"""Plots a figure of each point against a swept key or a bit rate, with a curve for each scheme."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation, Transform

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.overview import RATE_COLUMNS, Overview, Row, grouped, values_of
from jobs.analysis.summary import INTERVAL
from jobs.base.errors import StoreError
from jobs.sweep.call_metrics import MEDIANS
from simctl.plots.canvas import Canvas, curves_of
from simctl.plots.scales import set_metric_scale, set_scale, spans_decades
from simctl.plots.style import MAX_PANELS, Captioned, evenly, text
from simctl.plots.units import axis_label, described, positions, with_unit, words

RATES = ("kbps_wire", "kbps_source")
_MAX_TICKS = 24
# More curves than this have their intervals as bars, since so many bands would drown the lines.
_MAX_BANDS = 4


class Figures(NamedTuple):
    """What is plotted in place of a metric's mean."""

    label: str
    # The value and the ends of its interval, by point id. An infinite end is open.
    of_points: Mapping[str, Sequence[float | None]]
    are_differences: bool = False


def quality_figure(
    overview: Overview,
    x: str | None,
    metric: str,
    best_over: Collection[str] = (),
    chosen_by: str = "",
    instead: Figures | None = None,
    own_axes: Sequence[Axes] = (),
    most_panels: int = MAX_PANELS,
) -> Captioned:
    """Plots `metric` against `x`, with a 95 % confidence interval around each figure.

    Each combination of the other swept keys gets a panel. A key that only some schemes sweep gives
    them more curves instead, and of a key in `best_over` only the best value is shown: the best by
    the metric `chosen_by`, or else by `metric`.
    """
    overview.scheme(None)  # This raises if the folder has no trials.
    hidden = list(map(overview.key, best_over))
    overview = overview.best_over(best_over, chosen_by or metric)
    keys = [key for key in overview.keys if key not in hidden]
    if x not in RATES and f"{x}_low" in overview.summary.column_names:
        raise StoreError(f"{x} is measured, and not swept. To plot it, give it as the metric.")
    default = [*overview.varying(keys), *keys, "scheme"][0]
    column = x if x in (*RATES, "scheme") else overview.key(x) if x else default
    if column in hidden:
        raise StoreError(f"{x} cannot be both the axis and a key to take the best over.")
    rest = [key for key in keys if key not in (RATE_COLUMNS if column in RATES else [column])]
    panel_keys = [key for key in overview.varying(rest) if key not in overview.scheme_keys]
    groups = list(grouped(overview.rows, panel_keys))
    shown = evenly(groups, most_panels)
    measured = overview.by_column[metric]
    means = {row["point"]: [row[metric + end] for end in INTERVAL] for row in overview.rows}
    figures = instead or Figures(measured.axis_label, means)
    curves = curves_of(overview, overview.rows, [key for key in rest if key not in panel_keys])
    axis = _Axis(overview, column, len(curves))
    titles = [described(overview, panel_keys, values) for values in shown]
    named = len(curves) if column != "scheme" or len(curves) > len(overview.schemes) else 0
    canvas = Canvas(titles, axis.label, figures.label, named, own_axes, axis.extra_height)
    drawn = [
        (axes, at, name, style, own, np.array([figures.of_points[r["point"]] for r in own], float))
        for axes, values in zip(canvas.grid, shown, strict=True)
        for at, (name, (style, rows)) in enumerate(curves.items())
        if (own := [row for row in rows if values_of(row, panel_keys) == values])
    ]
    axis.set_scale(canvas.grid)
    all_ys = np.vstack([each[-1] for each in drawn])
    set_metric_scale(canvas.grid, "y", measured, all_ys, figures.are_differences)
    for axes, at, name, style, rows, ys in drawn:
        canvas.add(name, axis.draw(axes, at, rows, ys, style))
    caption = _caption(overview, column, measured, hidden)
    if len(shown) < len(groups):
        caption += f" These are {len(shown)} of {len(groups)} panels."
    return Captioned(f"{metric}-{column}", canvas.finished(), caption)


def _caption(overview: Overview, column: str, metric: Metric, hidden: Sequence[str]) -> str:
    caption = (
        f"{metric.title[0].upper()}{metric.title[1:]} by {words(overview, column)}: the "
        f"{'median' if metric in MEDIANS else 'mean'} over trials, with its 95 % interval."
    )
    if overview.averaged:
        over = " and ".join(words(overview, key) for key in overview.averaged)
        caption += f" It is averaged over {over}, and the interval covers the spread between them."
    if hidden:
        caption += f" Each is the best over {' and '.join(words(overview, key) for key in hidden)}."
    return caption


class _Axis:
    """The x axis. Quantities lie at their values, and names are spaced evenly."""

    def __init__(self, overview: Overview, column: str, curves: int) -> None:
        self._overview = overview
        self._column = column
        self._curves = curves
        self._quantities = positions(overview, column) if column != "scheme" else {}
        values = dict.fromkeys(row[column] for row in overview.rows)
        self._places = self._quantities or {value: at for at, value in enumerate(values)}
        self.label = text((axis_label if self._quantities else words)(overview, column))
        names = (text(with_unit(overview, column, value), 30) for value in values)
        self._ticks = [] if self._quantities else list(names)
        longest = min(max(map(len, self._ticks), default=0), 30)
        self._slanted = longest * len(self._ticks) > 36
        self.extra_height = 0.045 * longest * self._slanted

    def set_scale(self, grid: Sequence[Axes]) -> None:
        if values := list(self._quantities.values()):
            is_wide = self._column.endswith("_ber") or spans_decades(values)
            set_scale(grid, "x", values, is_wide, whole=all(value % 1 == 0 for value in values))
            return
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        slant = slant if self._slanted else {}
        shown = evenly(range(len(self._ticks)), _MAX_TICKS)
        for axes in grid:
            axes.set_xticks(shown, [self._ticks[at] for at in shown], **slant)
            axes.set_xlim(-0.5, len(self._ticks) - 0.5)

    def draw(
        self, axes: Axes, number: int, rows: list[Row], ys: np.ndarray, style: dict[str, Any]
    ) -> Line2D:
        """Draws the curve with this number. `ys` has each row's value and the ends around it."""
        colour = style["color"]
        places = np.array([self._places.get(row[self._column], np.nan) for row in rows], float)
        order = np.argsort(places)
        places, (value, low, high) = places[order], ys[order].T
        low, high = np.clip([low, high], *axes.get_ylim())
        band: dict[str, Any] = {"color": colour, "alpha": 0.16, "linewidth": 0}
        # A scheme that does not sweep this key is drawn as a level across the whole panel.
        if self._column in self._overview.scheme_keys and len(rows) == 1:
            axes.axhspan(low[0], high[0], **band)
            return axes.axhline(value[0], color=colour, linestyle=style["linestyle"])
        is_line = bool(self._quantities) and len(rows) > 1
        if is_line and self._curves <= _MAX_BANDS:
            axes.fill_between(places, low, high, **band)
            return axes.plot(places, value, **style)[0]
        # The curves step aside from each other, so that their bars do not coincide.
        side = (number + 0.5) / self._curves - 0.5
        moved: Transform = axes.transData
        if not self._quantities:
            is_alone = self._column == "scheme" and self._curves == len(self._places)
            places = places + 0.6 * side * (not is_alone)
        elif self._column not in RATES:
            moved += ScaledTranslation(0.17 * side, 0, axes.figure.dpi_scale_trans)
        axes.vlines(places, low, high, colour, linewidth=1, transform=moved)
        style = style if is_line else style | {"linestyle": "none", "markersize": 5}
        return axes.plot(places, value, transform=moved, **style)[0]
