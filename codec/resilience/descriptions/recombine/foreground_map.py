"""Implements the choice of filling by a map of the moving macroblocks."""

from typing import Literal

from pydantic import Field

from codec.base.arrays import Flags
from codec.resilience.descriptions.recombine.base import Luma, temporal_errors
from codec.resilience.descriptions.recombine.maps import MapRecombine, macroblock_means


class ForegroundMap(MapRecombine):
    """Copies the background from the other picture, and interpolates the moving macroblocks.

    Yang 2012, (5.1) and (5.2), with one bit of side information per macroblock. The thesis tunes
    its thresholds for each clip and does not give their values. The defaults are the best values
    for Carphone.
    """

    kind: Literal["foreground-map"] = "foreground-map"
    threshold: float = Field(
        80, ge=0, description="T1: a macroblock moves if its mean squared change is above this"
    )
    share: float = Field(
        0.8,
        ge=0,
        le=1,
        description="T2: if more than this share of the macroblocks moves, all count as moving",
    )

    def prefers_temporal(self, pair: Luma) -> Flags:
        moving = macroblock_means(temporal_errors(pair)) > self.threshold
        still: Flags = ~moving & (moving.mean(axis=2, keepdims=True) <= self.share)
        return still
