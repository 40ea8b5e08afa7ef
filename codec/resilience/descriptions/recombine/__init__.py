"""Rules by which `polyphase` chooses between spatial and temporal filling of a lost macroblock.

`RECOMBINATIONS` lists the methods of `descriptions.recombine`. Read `base.py` first, which also
holds `spatial-first`. `maps.py` is the base of `foreground_map.py` and `distortion_map.py`.
"""

from codec.resilience.descriptions.recombine.base import Recombine, SpatialFirst
from codec.resilience.descriptions.recombine.distortion_map import DistortionMap
from codec.resilience.descriptions.recombine.error_tracking import ErrorTracking
from codec.resilience.descriptions.recombine.foreground_map import ForegroundMap

RECOMBINATIONS: dict[str, type[Recombine]] = {
    "spatial-first": SpatialFirst,
    "error-tracking": ErrorTracking,
    "foreground-map": ForegroundMap,
    "distortion-map": DistortionMap,
}
