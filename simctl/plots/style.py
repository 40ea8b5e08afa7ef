"""The layout, colours and text that all figures share, chosen to be fit for a paper."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, NamedTuple, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from simctl.tables import label
from simctl.terminal.tables import printable

Item = TypeVar("Item")

# Okabe and Ito's colours, less the yellow. Markers and dashes keep curves apart in grey too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvPX*"
_DASHES = ("-", "--", "-.", ":")
# A scheme's further curves move its colour by a share towards white (1) or dark grey.
_SHADES = ((0, 0), (1, 0.45), (0.15, 0.6))

MAX_PANELS = 12
_LONGEST_NAME = 60
DOTS_AN_INCH = 150
_FORMATS: dict[str, Any] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}


@contextmanager
def quietly() -> Iterator[None]:
    """Hides the warnings about a name that is too long, or in a script that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        yield


class Plot(Figure):
    """A figure that shows in a notebook, with no need of pyplot."""

    # Whether its axes are panels of one size, which a page may cut apart and rearrange.
    has_panels = False

    def rendered(self, form: str) -> bytes:
        """Returns the figure as a file of this format, `png` or `pdf`."""
        file = BytesIO()
        # Publishers refuse the default kind of font.
        with matplotlib.rc_context({"pdf.fonttype": 42}), quietly():
            self.savefig(file, format=form, dpi=DOTS_AN_INCH, **_FORMATS[form])
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        return self.rendered("png")


class Captioned(NamedTuple):
    """A figure with its caption."""

    # The name of its files, without their suffix.
    name: str
    figure: Plot
    caption: str


def columns_for(count: int) -> int:
    """Returns how many of so many panels stand side by side."""
    return min(count, 2 if count == 4 else 3)


def panels(
    count: int, entries: int, x_label: str, y_label: str, tall: float = 0, shared: bool = True
) -> tuple[Plot, list[Axes]]:
    """Returns a figure of `count` panels, by default with `shared` scales.

    It has room below for a legend of `entries` lines, and `tall` inches more.
    """
    columns = columns_for(count)
    rows = math.ceil(count / columns)
    wide, high = (5.4, 3.4) if count == 1 else (3.1 * columns + 0.5, 2.5 * rows + 0.4)
    figure = Plot((wide, high + tall + 0.23 * math.ceil(entries / 2)), layout="constrained")
    figure.has_panels = True
    cells = figure.add_gridspec(rows, columns)
    grid: list[Axes] = []
    for at in range(count):
        first = grid[0] if grid and shared else None
        grid.append(axes := figure.add_subplot(cells[at], sharex=first, sharey=first))
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        axes.set_xlabel(x_label if at + columns >= count else "")
        axes.set_ylabel("" if at % columns else y_label)
    return figure, grid


def set_title(axes: Axes, words: str) -> None:
    """Sets a panel's title at a fixed height, which spares measuring every tick at each drawing."""
    axes.set_title(text(words, 42), fontsize=9, y=1)


def add_legend(figure: Figure, lines: dict[str, Any]) -> None:
    if lines:
        longest = max(len(line) for name in lines for line in name.split("\n"))
        fitting = int(figure.get_figwidth() / (0.7 + 0.07 * longest))
        columns = min(max(fitting, 1), len(lines))
        figure.legend(
            lines.values(),
            lines,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
            handlelength=2.6,
        )


def line_style(scheme: int, variant: int = 0) -> dict[str, Any]:
    """Returns matplotlib's arguments for the curve of the scheme with this number."""
    turn = scheme // len(COLOURS) + variant
    towards, share = _SHADES[turn % len(_SHADES)]
    colour = np.array(to_rgb(COLOURS[scheme % len(COLOURS)]))
    return {
        "color": to_hex(tuple(colour + share * (towards - colour))),
        "linestyle": _DASHES[turn % len(_DASHES)],
        "marker": _MARKERS[(scheme + variant) % len(_MARKERS)],
        "markersize": 4,
        "linewidth": 1.4,
    }


def text(value: Any, width: int = _LONGEST_NAME) -> str:
    """Returns a user's words, escaped so that matplotlib neither typesets nor hides them."""
    words = printable(label(value))
    words = words if len(words) <= 2 * _LONGEST_NAME else words[: 2 * _LONGEST_NAME] + "…"
    words = "\n".join(textwrap.wrap(words, width, break_on_hyphens=False)).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + words if words.startswith("_") else words


def plain(words: str) -> str:
    """Returns the words that `text` has escaped and wrapped, as one line for a page."""
    return words.replace(r"\$", "$").replace("\n", " ").removeprefix("\N{ZERO WIDTH SPACE}")


def evenly(items: Sequence[Item], most: int) -> list[Item]:
    """Returns no more than `most` of the items, evenly spaced from the first to the last.

    >>> evenly(range(10), 4)
    [0, 3, 6, 9]
    """
    if len(items) <= most:
        return list(items)
    return [items[round(at * (len(items) - 1) / (most - 1))] for at in range(most)]
