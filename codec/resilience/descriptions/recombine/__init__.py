"""How `polyphase` chooses between space and time: `descriptions.recombine`."""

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
