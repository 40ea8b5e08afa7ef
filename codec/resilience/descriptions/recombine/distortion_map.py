from typing import Literal

from codec.base.arrays import Flags
from codec.resilience.descriptions.recombine.base import Luma, spatial_errors, temporal_errors
from codec.resilience.descriptions.recombine.maps import Mapping, by_macroblock


class DistortionMap(Mapping):
    """Tries both ways on each macroblock of the source, and sends a bit for the better.

    Yang 2012, (5.3). There the four descriptions repeat one map; here each has its own, at the
    same cost.
    """

    kind: Literal["distortion-map"] = "distortion-map"

    def prefers_time(self, pair: Luma) -> Flags:
        return by_macroblock(spatial_errors(pair)) >= by_macroblock(temporal_errors(pair))
