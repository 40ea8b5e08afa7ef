"""Draws our curves with their intervals, and marks on them what a publication states."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from publications.claims import Measured
from simctl.plots.style import Plot, add_legend, line_style, panels, set_title

PSNR = "luma PSNR (dB)"
_PUBLISHED = {"color": "black", "marker": "*", "markersize": 10, "fillstyle": "none", "zorder": 5}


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

    def published(self, title: str, xs: Sequence[float], ys: Sequence[float]) -> None:
        """Marks values that the publication states."""
        [self._lines["published"]] = self.axes[title].plot(xs, ys, linestyle="", **_PUBLISHED)

    def published_gain(
        self, title: str, anchor: tuple[float, float], up: float = 0, right: float = 0
    ) -> None:
        """Marks where a stated gain leads from a point of our own `anchor` curve."""
        x, y = anchor
        [self._lines["published gain, from our anchor"]] = self.axes[title].plot(
            [x, x + right], [y, y + up], linestyle=":", linewidth=1, markevery=[1], **_PUBLISHED
        )

    def finished(self) -> Plot:
        add_legend(self._figure, dict(sorted(self._lines.items(), key=lambda e: "publ" in e[0])))
        return self._figure
