"""Implements the choice of filling by a map of which source has the lower distortion."""

from typing import Literal

from codec.base.arrays import Flags
from codec.resilience.descriptions.recombine.base import Luma, spatial_errors, temporal_errors
from codec.resilience.descriptions.recombine.maps import MapRecombine, macroblock_means


class DistortionMap(MapRecombine):
    """Sends a bit per macroblock that says whether spatial or temporal filling has less error.

    Yang 2012, (5.3). The errors are measured on the source. In the thesis the four descriptions
    repeat one map; here each has its own map, at the same cost in bits.
    """

    kind: Literal["distortion-map"] = "distortion-map"

    def prefers_temporal(self, pair: Luma) -> Flags:
        return macroblock_means(spatial_errors(pair)) >= macroblock_means(temporal_errors(pair))
