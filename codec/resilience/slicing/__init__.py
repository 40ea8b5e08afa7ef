"""Slicing: where the encoder puts resynchronisation markers (GOB or slice headers).

A segment is the data from one marker to the next. `SLICINGS` lists the methods of `encoder.sync`.
Read `base.py` first; each other file holds one method.
"""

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
