"""Defines the interface of an intra refresh method, and the options that several methods share."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes, Floats
from codec.base.features import CODEC_LACKS_METHOD, Capability, Needs
from codec.base.options import Options

# The demands that a refresh can make of a macroblock. A greater value includes the lesser ones.
# With FREE, the mode decision chooses as usual.
FREE = 0
# The macroblock is intra-coded if it would otherwise carry a residual.
INTRA_IF_TEXTURED = 1
ALWAYS_INTRA = 2


class IntraRefresh(Options):
    """A rule that chooses which macroblocks of each P picture must be intra-coded."""

    kind: str
    needs: ClassVar[Needs] = {Capability.CUSTOM_REFRESH: CODEC_LACKS_METHOD}

    @abstractmethod
    def demands(self, picture: int, macroblocks: int) -> Bytes:
        """Returns FREE, INTRA_IF_TEXTURED or ALWAYS_INTRA for each macroblock, in raster order.

        `picture` is the picture's number, which is 1 or more. `macroblocks` is the number of
        macroblocks in a picture.
        """

    def at_loss(self, loss_probability: float) -> "IntraRefresh":
        """Returns the refresh to use while segments are lost with this probability."""
        return self


class FixedRateRefresh(IntraRefresh):
    """An intra refresh that refreshes a fixed share of the macroblocks in each picture."""

    rate: float = Field(ge=0, le=1, description="the share of macroblocks refreshed in a picture")

    def refresh_numbers(self, picture: int, macroblocks: int) -> range:
        """Returns the serial numbers of this picture's refreshes, counted from the first P picture.

        Fractions of a macroblock carry over to the next picture, so that the mean rate is exact.
        """
        per_picture = self.rate * macroblocks
        return range(round((picture - 1) * per_picture), round(picture * per_picture))


class SeededRefresh(IntraRefresh):
    """An intra refresh whose pattern is pseudo-random, and is the same in all trials."""

    seed: int = Field(0, ge=0, description="the seed of the pattern, which all trials share")

    def random_numbers(self, picture: int, macroblocks: int) -> Floats:
        """Returns a uniform random number in [0, 1) for each macroblock of this picture."""
        return np.random.default_rng([self.seed, picture]).random(macroblocks)
