"""All that can be known of a picture without the one before it."""

from typing import NamedTuple

import numpy as np

from codec.arrays import Flags, Integers, Records, Words, frozen
from codec.h263.macroblock import LOST
from codec.h263.syntax import Syntax

_ROUNDINGS = frozen(np.array([[0], [1]]))


class Versions(NamedTuple):
    """A picture as each receiver parsed it. Those past the last row share that row."""

    syntax: Syntax
    macroblocks: Records
    # All versions' blocks lie in this one array.
    residuals: Words
    windows: Integers
    roundings: Integers


class ParsedPicture(NamedTuple):
    syntax: Syntax
    macroblocks: Records
    residuals: Words
    # For each segment, the part of a reference picture that it may predict from.
    windows: Integers
    # The macroblocks that were kept though damage may have reached them, if there are any.
    doubtful: Flags | None = None

    @property
    def missing_macroblocks(self) -> int:
        return int(np.count_nonzero(self.macroblocks["mode"] == LOST))

    @property
    def for_all(self) -> Versions:
        syntax, macroblocks, residuals, windows, _ = self
        rounding = _ROUNDINGS[syntax.rounding]
        return Versions(syntax, macroblocks[np.newaxis], residuals, windows[np.newaxis], rounding)
