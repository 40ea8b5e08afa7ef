from typing import Literal

from pydantic import Field

from codec.base.arrays import Flags
from codec.resilience.descriptions.recombine.base import Luma, temporal_errors
from codec.resilience.descriptions.recombine.maps import Mapping, by_macroblock


class ForegroundMap(Mapping):
    """Copies the background from the other picture, and interpolates what moves.

    Yang 2012, (5.1) and (5.2), with a bit for each macroblock. The thesis sets its thresholds for
    each clip, and gives none; the defaults are the best for Carphone.
    """

    kind: Literal["foreground-map"] = "foreground-map"
    threshold: float = Field(
        80, ge=0, description="T1: a macroblock moves if its mean squared change is above this"
    )
    share: float = Field(0.8, ge=0, le=1, description="T2: if more than this share moves, all do")

    def prefers_time(self, pair: Luma) -> Flags:
        moving = by_macroblock(temporal_errors(pair)) > self.threshold
        still: Flags = ~moving & (moving.mean(axis=2, keepdims=True) <= self.share)
        return still
