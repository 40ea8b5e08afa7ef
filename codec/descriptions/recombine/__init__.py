"""How `polyphase` chooses between space and time: `descriptions.recombine`."""

from codec.descriptions.recombine.base import Recombine, SpatialFirst
from codec.descriptions.recombine.distortion_map import DistortionMap
from codec.descriptions.recombine.error_tracking import ErrorTracking
from codec.descriptions.recombine.foreground_map import ForegroundMap

RECOMBINATIONS: dict[str, type[Recombine]] = {
    "spatial-first": SpatialFirst,
    "error-tracking": ErrorTracking,
    "foreground-map": ForegroundMap,
    "distortion-map": DistortionMap,
}
