"""Holds the panels of a plot while its curves are drawn, in our figure or in a user's own."""

from collections.abc import Sequence
from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from jobs.analysis.comparison.overview import Overview, Row, grouped
from jobs.base.errors import StoreError
from simctl.plots.scales import nest
from simctl.plots.style import Plot, add_legend, line_style, panels, set_title, text
from simctl.plots.units import described

Style = dict[str, Any]


class Canvas:
    """A panel for each title, and a legend if there is more than one of the `entries`."""

    def __init__(
        self,
        titles: Sequence[str],
        x_label: str,
        y_label: str,
        entries: int,
        own_axes: Sequence[Axes] = (),
        tall: float = 0,
    ) -> None:
        self._is_own = bool(own_axes)
        self._has_legend = entries > 1
        self._lines: list[Line2D] = []
        self._legend: dict[str, Line2D] = {}
        if not own_axes:
            entries *= self._has_legend
            _, self.grid = panels(len(titles), entries, x_label, y_label, tall, shared=False)
        elif len(own_axes) == len(titles):
            self.grid = list(own_axes)
            for axes in own_axes:
                axes.set(xlabel=x_label, ylabel=y_label)
        else:
            raise StoreError(
                f"ax has {len(own_axes)} axes, and this plot needs {len(titles)}"
                + (f": {'; '.join(titles)}. Choose among them with where." if titles[0] else ".")
            )
        for axes, title in zip(self.grid, titles, strict=True):
            if title:
                set_title(axes, title)

    def add(self, name: str, line: Line2D) -> None:
        """Takes note of a curve that has been drawn in one of the panels."""
        self._lines.append(line)
        self._legend[text(name)] = line

    def finished(self) -> Plot:
        """Adds the legend, and brings covered curves into sight. The scales must have been set."""
        figure = cast(Plot, self.grid[0].figure.figure)
        if self._has_legend and self._is_own:
            self.grid[0].legend(self._legend.values(), self._legend, fontsize="small")
        elif self._has_legend:
            add_legend(figure, self._legend)
        for axes in self.grid:
            nest(axes, [line for line in self._lines if line.axes is axes])
        return figure


def curves_of(
    overview: Overview, rows: Sequence[Row], keys: Sequence[str]
) -> dict[str, tuple[Style, list[Row]]]:
    """Returns each curve's line style and its rows of the summary, by the curve's name.

    A scheme has a curve for each of its values of the `keys`, and the same colour in every plot.
    """
    curves = {}
    for (scheme,), points in grouped(rows, ["scheme"]).items():
        own = overview.varying(keys, [row for row in overview.rows if row["scheme"] == scheme])
        for variant, (values, alike) in enumerate(grouped(points, own).items()):
            name = ", ".join(filter(None, [scheme, described(overview, own, values)]))
            curves[name] = line_style(overview.schemes.index(scheme), variant), alike
    return curves
