"""Intra macroblocks in P pictures, to stop errors from spreading: `encoder.intra_refresh`."""

from codec.resilience.refresh.base import IntraRefresh
from codec.resilience.refresh.cyclic import Cyclic
from codec.resilience.refresh.none import NoRefresh
from codec.resilience.refresh.random import Random
from codec.resilience.refresh.textured import Textured

REFRESHES: dict[str, type[IntraRefresh]] = {
    "none": NoRefresh,
    "random": Random,
    "cyclic": Cyclic,
    "textured": Textured,
}
