"""The result of parsing a picture: all that can be decoded without its reference pictures."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from codec.base.arrays import Flags, Int16s, Integers, Records, frozen
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.macroblock import INTRA, LOST, copy_of
from codec.model.reference_order import NEWEST_FIRST, ReferenceOrder

_ROUNDINGS = tuple(frozen(np.array([[0], [1]])))


class ParsesByReceiver(NamedTuple):
    """Holds one picture as each of several receivers parsed it, with a row for each version.

    Receivers beyond the last row share that row, so a single row can serve all of them.
    """

    syntax: Syntax
    # The shape is (versions, macroblocks).
    macroblocks: Records
    # The residual blocks of all versions lie in this one flat array, 64 values to a block.
    residuals: Int16s
    # The shape is (versions, segments, 4); see `windows.py`.
    windows: Integers
    # Each version has its own rounding type (RTYPE) for half-pixel interpolation.
    roundings: Integers


class Received(NamedTuple):
    """Holds what several receivers have of a picture. Flags are (receivers, macroblocks)."""

    versions: ParsesByReceiver
    # None means that each receiver has every macroblock of its version.
    arrived: Flags | None = None
    # These macroblocks may have been damaged by bit errors. None means that there are none.
    doubtful: Flags | None = None


@dataclass(eq=False)
class ParsedPicture:
    """Holds one picture's macroblock modes, motion vectors and residuals, as parsed once."""

    syntax: Syntax
    macroblocks: Records
    residuals: Int16s
    # Each segment has a rectangle of the reference picture that it may predict from.
    windows: Integers
    # These macroblocks were kept although bit errors may have damaged them. None means none were.
    doubtful: Flags | None = None
    # The order of its reference list. `macroblocks` has each reference's age, and not its index.
    order: ReferenceOrder = NEWEST_FIRST
    # What a receiver has if nothing is lost. It is kept, as most pictures are decoded many times.
    _whole: Received | None = field(default=None, init=False)

    def __deepcopy__(self, _: Any) -> "ParsedPicture":
        """Returns the picture itself: it never changes, and a copy's arrays would be writable."""
        return self

    def with_order(self, order: ReferenceOrder) -> "ParsedPicture":
        """Returns the picture that the same reference indices give with a list in this `order`."""
        if order == self.order:
            return self
        old_ages = self.order.ages(self.syntax.references)
        new_age_of = np.zeros(max(old_ages) + 1, np.int64)
        new_age_of[old_ages] = order.ages(self.syntax.references)
        macroblocks = copy_of(self.macroblocks)
        predicting = (macroblocks["mode"] != INTRA) & (macroblocks["mode"] != LOST)
        macroblocks["reference"][predicting] = new_age_of[macroblocks["reference"][predicting]]
        return replace(self, macroblocks=frozen(macroblocks), order=order)

    @property
    def missing_macroblocks(self) -> int:
        return int(np.count_nonzero(self.macroblocks["mode"] == LOST))

    def as_received(self, receivers: int, arrived: Flags | None = None) -> Received:
        """Returns this picture as the one version that all `receivers` share."""
        if not self._whole:
            version = ParsesByReceiver(
                self.syntax,
                self.macroblocks[np.newaxis],
                self.residuals,
                self.windows[np.newaxis],
                _ROUNDINGS[self.syntax.rounding],
            )
            self._whole = Received(version)
        if arrived is None and self.doubtful is None:
            return self._whole
        doubtful = None if self.doubtful is None else np.tile(self.doubtful, (receivers, 1))
        return Received(self._whole.versions, arrived, doubtful)
