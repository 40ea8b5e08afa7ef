"""Draws our curves with their intervals, and marks on them what a publication states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from publications.claims import Measured
from simctl.plots.style import Plot, add_legend, line_style, panels, set_title

PSNR = "luma PSNR (dB)"
_STAR = {"marker": "*", "markersize": 13, "fillstyle": "none", "zorder": 5}


class Drawing:
    """A figure with a panel for each title. A curve has the same look in all of them."""

    def __init__(
        self, titles: Sequence[str], x_label: str, y_label: str = PSNR, log_x: bool = False
    ) -> None:
        self._figure, axes = panels(len(titles), 4, x_label, y_label, tall=0.3, shared=False)
        self.axes: dict[str, Axes] = dict(zip(titles, axes, strict=True))
        self._styles: dict[str, int] = {}
        self._lines: dict[str, object] = {}
        for title, each in self.axes.items():
            set_title(each, title)
            each.set_xscale("log" if log_x else "linear")

    def curve(
        self, title: str, label: str, xs: Sequence[float], ys: Sequence[Measured | float]
    ) -> None:
        points = np.array([y if isinstance(y, Measured) else (y, 0) for y in ys])
        style = line_style(self._styles.setdefault(label, len(self._styles)))
        self._lines[label] = self.axes[title].errorbar(xs, *points.T, **style).lines[0]

    def published(self, title: str, curve: str, xs: Sequence[float], ys: Sequence[float]) -> None:
        """Marks values that the publication states for one `curve`, in that curve's colour."""
        self._mark("published", title, curve, xs, ys, linestyle="")

    def published_gain(
        self, title: str, curve: str, anchor: tuple[float, float], up: float = 0, right: float = 0
    ) -> None:
        """Marks where a stated difference would put one `curve`, from our own `anchor` point."""
        x, y = anchor
        style = {"linestyle": ":", "linewidth": 1, "markevery": [1]}
        self._mark("published, from our anchor", title, curve, [x, x + right], [y, y + up], **style)

    def _mark(self, name: str, title: str, curve: str, *xy: Sequence[float], **style: Any) -> None:
        colour = line_style(self._styles[curve])["color"]
        self.axes[title].plot(*xy, color=colour, **_STAR, **style)
        self._lines[name] = Line2D([], [], color="black", linestyle=style["linestyle"], **_STAR)

    def finished(self) -> Plot:
        add_legend(self._figure, dict(sorted(self._lines.items(), key=lambda e: "publ" in e[0])))
        return self._figure
