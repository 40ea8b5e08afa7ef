"""Plots mean quality against a swept key or a bit rate, with a curve for each scheme."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jobs.analysis.comparison.overview import RATE_COLUMNS, Overview, Row, grouped, values_of
from jobs.base.errors import StoreError
from jobs.sweep.call_metrics import MEDIANS
from simctl.plots.style import (
    MAX_PANELS,
    Captioned,
    add_legend,
    evenly,
    line_style,
    panels,
    set_title,
    text,
)
from simctl.plots.units import axis_label, described, dotted, is_number, short_name, unit_of

RATES = ("kbps_wire", "kbps_source")
_MAX_TICKS = 40


def quality_figure(
    overview: Overview,
    x: str | None,
    metric: str,
    best_over: Collection[str] = (),
    chosen_by: str = "",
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
    column = x if x in (*RATES, "scheme") else overview.key(x) if x else [*keys, "scheme"][0]
    if column in hidden:
        raise StoreError(f"{x} cannot be both the axis and a key to take the best over.")
    rest = [key for key in keys if key not in (RATE_COLUMNS if column in RATES else [column])]
    panel_keys = [key for key in overview.varying(rest) if key not in overview.scheme_keys]
    groups = grouped(overview.rows, panel_keys)
    shown = evenly(list(groups), MAX_PANELS)
    axis = _Axis(overview, column)
    curves = _curves(overview, [key for key in rest if key not in panel_keys])
    legend_entries = len(curves) if column != "scheme" or len(curves) > len(overview.schemes) else 0
    figure, grid = panels(
        len(shown),
        legend_entries,
        axis.label,
        overview.by_column[metric].axis_label,
        axis.extra_height,
    )
    lines = {}
    for axes, values in zip(grid, shown, strict=True):
        set_title(axes, described(overview, panel_keys, values))
        for name, (style, rows) in curves.items():
            if own := [row for row in rows if values_of(row, panel_keys) == values]:
                lines[name] = axis.draw(axes, own, metric, style)
    axis.finish(grid)
    add_legend(figure, lines if legend_entries > 1 else {})
    figure_of = "median" if overview.by_column[metric] in MEDIANS else "mean"
    caption = (
        f"The {figure_of} over trials against {dotted(overview, column)}, with its 95 % interval."
    )
    if overview.averaged:
        over = " and ".join(dotted(overview, key) for key in overview.averaged)
        caption += f" It is averaged over {over}, and the interval covers the spread between them."
    if hidden:
        caption += (
            f" Each is the best over {' and '.join(dotted(overview, key) for key in hidden)}."
        )
    if len(shown) < len(groups):
        caption += f" These are {len(shown)} of {len(groups)} panels."
    return Captioned(f"{metric}-{column}", figure, caption)


def _curves(overview: Overview, keys: Sequence[str]) -> dict[str, tuple[dict[str, Any], list[Row]]]:
    """Returns each curve's line style and its rows of the summary, by the curve's name."""
    curves = {}
    for at, ((scheme,), rows) in enumerate(grouped(overview.rows, ["scheme"]).items()):
        own = overview.varying(keys, rows)
        for variant, (values, points) in enumerate(grouped(rows, own).items()):
            name = text(", ".join(filter(None, [scheme, described(overview, own, values)])))
            curves[name] = line_style(at, variant), points
    return curves


class _Axis:
    """The x axis. Numbers lie at their values, and names are spaced evenly."""

    def __init__(self, overview: Overview, column: str) -> None:
        self._overview = overview
        self._column = column
        self._values = list(dict.fromkeys(row[column] for row in overview.rows))
        self._numbers = [value for value in self._values if is_number(value)]
        self._numeric = self._numbers and len(self._numbers) >= len(self._values) - (
            None in self._values
        )
        self._factor = unit_of(overview, column).factor
        self.label = text(
            axis_label(overview, column) if self._numeric else dotted(overview, column)
        )
        names = (text(short_name(overview, column, value), 30) for value in self._values)
        self._ticks = [] if self._numeric else list(names)
        self._slanted = sum(map(len, self._ticks)) > 30
        self.extra_height = 0.045 * min(max(map(len, self._ticks), default=0), 30) * self._slanted

    def draw(self, axes: Axes, rows: list[Row], metric: str, style: dict[str, Any]) -> Any:
        """Draws one curve, and returns the line that stands for it in the legend."""
        column = self._column
        colour = style["color"]
        if self._numeric:
            rows = sorted(rows, key=lambda row: row[column] or 0)
        mean, low, high = (
            np.array([row[metric + end] for row in rows], float) for end in ("", "_low", "_high")
        )
        # A scheme that does not sweep this key is drawn as a level across the whole panel.
        if column in self._overview.scheme_keys and len(rows) == 1:
            axes.axhspan(low[0], high[0], color=colour, alpha=0.2, linewidth=0)
            return axes.axhline(mean[0], color=colour, linestyle=style["linestyle"])
        if self._numeric:
            places = self._factor * np.array([row[column] for row in rows], float)
        else:
            schemes = self._overview.schemes
            offset = 0.5 * ((schemes.index(rows[0]["scheme"]) + 0.5) / len(schemes) - 0.5)
            places = np.array([self._values.index(row[column]) for row in rows])
            places = places + offset * (column != "scheme")
        if self._numeric and len(rows) > 1:
            axes.fill_between(places, low, high, color=colour, alpha=0.25, linewidth=0)
            return axes.plot(places, mean, **style)[0]
        errors = np.nan_to_num([mean - low, high - mean])
        axes.errorbar(places, mean, errors, fmt="none", capsize=3, color=colour)
        return axes.plot(places, mean, style["marker"], color=colour, markersize=5)[0]

    def finish(self, grid: list[Axes]) -> None:
        """Sets the ticks and the scale, which is logarithmic for a bit error rate."""
        positive = [value for value in self._numbers if value > 0]
        if not self._numeric:
            slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if self._slanted else {}
            shown = evenly(range(len(self._ticks)), _MAX_TICKS)
            for axes in grid:
                axes.set_xticks(shown, [self._ticks[at] for at in shown], **slant)
            grid[0].set_xlim(-0.5, len(self._ticks) - 0.5)
        elif self._column.endswith("_ber") and len(positive) == len(self._numbers):
            grid[0].set_xscale("log")
        elif self._column.endswith("_ber") and positive:
            # A logarithmic scale has no zero, so that gets a linear stretch a decade wide.
            least = 10 ** np.floor(np.log10(min(positive)))
            grid[0].set_xscale("symlog", linthresh=least, linscale=0.9)
            grid[0].set_xlim(-0.2 * least, 1.6 * max(positive))
        elif self._factor == 1 and all(isinstance(value, int) for value in self._numbers):
            grid[0].xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
