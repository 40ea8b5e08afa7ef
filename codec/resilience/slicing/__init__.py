"""Where segments begin: `encoder.sync`."""

from codec.resilience.slicing.base import Slicing
from codec.resilience.slicing.bits import EveryFewBits
from codec.resilience.slicing.gob import EveryGob
from codec.resilience.slicing.macroblocks import EveryFewMacroblocks
from codec.resilience.slicing.none import NoSlices
from codec.resilience.slicing.rate_distortion import RdOptimalSlices
from codec.resilience.slicing.slices import EqualSlices

SLICINGS: dict[str, type[Slicing]] = {
    "gob": EveryGob,
    "none": NoSlices,
    "slices": EqualSlices,
    "macroblocks": EveryFewMacroblocks,
    "bits": EveryFewBits,
    "rd": RdOptimalSlices,
}
