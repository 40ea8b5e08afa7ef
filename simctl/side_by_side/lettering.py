"""Draws text for a video, in whichever of this machine's fonts have its letters."""

import math
from functools import cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from codec.base.arrays import Floats
from simctl.terminal.tables import printable

# This comes with matplotlib, and its digits all have one width, so that a clock stands still.
_FAMILY = "DejaVu Sans"
_LINE_SPACING = 1.3
_MAX_LINES = 3
# Matplotlib gives it no types.
_Renderer: Any = RendererAgg


class Lettering:
    """Draws text whose letters are `size` pixels tall."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.line_height = 2 * math.ceil(_LINE_SPACING * size / 2)
        self._ruler = _Renderer(1, 1, 72)

    def width(self, line: str) -> int:
        font = self._font(line)
        return math.ceil(float(self._ruler.get_text_width_height_descent(line, font, False)[0]))

    def wrapped(self, words: str, width: int) -> list[str]:
        """Returns a user's words as a few lines. A letter that no font has is given by its code."""
        words = "".join(
            letter if _family_of(letter) else f"[{ord(letter):X}]" for letter in printable(words)
        )
        lines: list[str] = []
        while words and len(lines) < _MAX_LINES:
            count = 1
            while count < len(words) and self.width(words[: count + 1]) <= width:
                count += 1
            if count < len(words) and " " in words[1 : count + 1]:
                count = words.rindex(" ", 1, count + 1)
            lines.append(words[:count])
            words = words[count:].lstrip()
        return [*lines[:-1], lines[-1][:-1] + "…"] if words else lines

    def drawn(self, lines: list[str], width: int) -> Floats:
        """Returns how much of each pixel the lines cover, from 0 to 1, indexed [row, column]."""
        renderer = _Renderer(width, self.line_height * max(len(lines), 1), 72)
        for number, line in enumerate(lines):
            baseline = number * self.line_height + self._size
            renderer.draw_text(renderer.new_gc(), 0, baseline, line, self._font(line), 0)
        return np.asarray(renderer.buffer_rgba(), np.float64)[:, :, 3] / 255

    def _font(self, line: str) -> FontProperties:
        families = dict.fromkeys([_FAMILY, *filter(None, map(_family_of, line))])
        return FontProperties(family=list(families), size=self._size)


@cache
def _family_of(letter: str) -> str | None:
    """Returns the name of a font that has this letter."""
    # Matplotlib's own last resort claims every letter, and draws a box for it.
    fonts = (font for font in fontManager.ttflist if "Last Resort" not in font.name)
    others = {font.name for font in fonts if (font.weight, font.style) == (400, "normal")}
    for family in (_FAMILY, *sorted(others)):
        if ord(letter) in _letters_of(family):
            return family
    return None


@cache
def _letters_of(family: str) -> frozenset[int]:
    try:
        return frozenset(get_font(findfont(FontProperties(family=[family]))).get_charmap())
    except (OSError, RuntimeError, ValueError):
        return frozenset()
