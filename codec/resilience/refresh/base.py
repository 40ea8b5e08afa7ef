"""What an intra refresh must do."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from codec.base.arrays import Bytes, Floats
from codec.base.features import (
    CODEC_LACKS_METHOD,
    Capability,
    Needs,
)
from codec.base.options import Options

# What a refresh asks of a macroblock. A greater demand includes a lesser one.
FREE = 0
INTRA_IF_TEXTURED = 1
ALWAYS_INTRA = 2


class IntraRefresh(Options):
    kind: str
    needs: ClassVar[Needs] = {Capability.CUSTOM_REFRESH: CODEC_LACKS_METHOD}

    @abstractmethod
    def demands(self, picture: int, macroblocks: int) -> Bytes:
        """One demand for each macroblock of picture number `picture`, which is 1 or more."""

    def at_loss(self, chance: float) -> "IntraRefresh":
        """The refresh to use while segments are lost with this probability."""
        return self


class RatedRefresh(IntraRefresh):
    rate: float = Field(ge=0, le=1, description="the share of macroblocks refreshed in a picture")

    def turns(self, picture: int, macroblocks: int) -> range:
        """Numbers the refreshes of a picture, carrying fractions over so that the rate is exact."""
        per_picture = self.rate * macroblocks
        return range(round((picture - 1) * per_picture), round(picture * per_picture))


class DrawnRefresh(IntraRefresh):
    seed: int = Field(0, ge=0, description="picks the pattern, which all trials share")

    def draws(self, picture: int, macroblocks: int) -> Floats:
        return np.random.default_rng([self.seed, picture]).random(macroblocks)
