"""Finds the window of each segment: the area of a reference picture that it may predict from.

Under Annex R, independent segment decoding, this is the segment's own bounding rectangle. Otherwise
it is the whole picture.
"""

import numpy as np

from codec.base.arrays import Integers, Records
from codec.base.jit import kernel, subroutine
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.macroblock import MISSING


def windows_of(syntax: Syntax, macroblocks: Records, segments: int) -> Integers:
    """Returns the windows as (segments, 4): left, top, right and bottom, in luma pixels."""
    windows = np.empty((segments, 4), np.int64)
    _fill(windows, macroblocks, syntax.grid.columns, syntax.independent)
    return windows


@kernel
def _fill(windows: Integers, macroblocks: Records, columns: int, independent: bool) -> None:
    """Runs `fill_windows` for a caller in Python."""
    fill_windows(windows, macroblocks, columns, independent)


@subroutine
def fill_windows(windows: Integers, macroblocks: Records, columns: int, independent: bool) -> None:
    """Fills `windows` in place, from the segment that each of the picture's `macroblocks` is in.

    `windows` is (segments, 4): left, top, right and bottom in luma pixels, the last two exclusive.
    `independent` says whether Annex R is on.
    """
    width, height = 16 * columns, 16 * (macroblocks.size // columns)
    for window in windows:
        window[0], window[1], window[2], window[3] = (
            (width, height, 0, 0) if independent else (0, 0, width, height)
        )
    for index in range(macroblocks.size if independent else 0):
        if macroblocks[index].segment != MISSING:
            window = windows[macroblocks[index].segment]
            x, y = 16 * (index % columns), 16 * (index // columns)
            window[0], window[1] = min(window[0], x), min(window[1], y)
            window[2], window[3] = max(window[2], x + 16), max(window[3], y + 16)
