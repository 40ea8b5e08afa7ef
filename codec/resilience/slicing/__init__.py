"""Where segments begin: `encoder.sync`."""

from codec.resilience.slicing.base import Sync
from codec.resilience.slicing.bits import EveryFewBits
from codec.resilience.slicing.gob import EveryGob
from codec.resilience.slicing.macroblocks import EveryFewMacroblocks
from codec.resilience.slicing.none import PictureOnly
from codec.resilience.slicing.rate_distortion import WhereWorthIt
from codec.resilience.slicing.slices import EqualSlices

SYNCS: dict[str, type[Sync]] = {
    "gob": EveryGob,
    "none": PictureOnly,
    "slices": EqualSlices,
    "macroblocks": EveryFewMacroblocks,
    "bits": EveryFewBits,
    "rd": WhereWorthIt,
}
