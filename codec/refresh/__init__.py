"""Intra macroblocks in P pictures, to stop errors from spreading: `encoder.intra_refresh`."""

from codec.refresh.base import Refresh
from codec.refresh.cyclic import Cyclic
from codec.refresh.none import NoRefresh
from codec.refresh.random import Random
from codec.refresh.textured import Textured

REFRESHES: dict[str, type[Refresh]] = {
    "none": NoRefresh,
    "random": Random,
    "cyclic": Cyclic,
    "textured": Textured,
}
