"""All that can be known of a picture without the one before it."""

from typing import Any, NamedTuple

import numpy as np

from codec.base.arrays import Flags, Integers, Records, Words, frozen
from codec.h263.syntax.picture_syntax import Syntax
from codec.model.macroblock import INTRA, LOST, copy_of

_ROUNDINGS = frozen(np.array([[0], [1]]))


class Versions(NamedTuple):
    """A picture as each receiver parsed it. Those past the last row share that row."""

    syntax: Syntax
    macroblocks: Records
    # All versions' blocks lie in this one array.
    residuals: Words
    windows: Integers
    roundings: Integers


class Received(NamedTuple):
    """What several receivers have of a picture. Flags are indexed [receiver, macroblock]."""

    versions: Versions
    # By default, each has all that its version holds, and none of that is in doubt.
    arrived: Flags | None = None
    doubtful: Flags | None = None


class ParsedPicture(NamedTuple):
    syntax: Syntax
    macroblocks: Records
    residuals: Words
    # For each segment, the part of a reference picture that it may predict from.
    windows: Integers
    # The macroblocks that were kept though damage may have reached them, if there are any.
    doubtful: Flags | None = None
    # How many of the newest pictures it passes over. Its macroblocks' references count those too.
    lag: int = 0

    def __deepcopy__(self, _: Any) -> "ParsedPicture":
        """It never changes, and a copy's arrays would not be read-only."""
        return self

    def lagging(self, lag: int) -> "ParsedPicture":
        if lag == self.lag:
            return self
        macroblocks = copy_of(self.macroblocks)
        predicting = (macroblocks["mode"] != INTRA) & (macroblocks["mode"] != LOST)
        macroblocks["reference"][predicting] += lag - self.lag
        return self._replace(macroblocks=frozen(macroblocks), lag=lag)

    @property
    def missing_macroblocks(self) -> int:
        return int(np.count_nonzero(self.macroblocks["mode"] == LOST))

    def for_all(self, receivers: int, arrived: Flags | None = None) -> Received:
        syntax, macroblocks, residuals, windows, doubtful, _ = self
        rounding = _ROUNDINGS[syntax.rounding]
        version = Versions(
            syntax, macroblocks[np.newaxis], residuals, windows[np.newaxis], rounding
        )
        return Received(
            version, arrived, None if doubtful is None else np.tile(doubtful, (receivers, 1))
        )
