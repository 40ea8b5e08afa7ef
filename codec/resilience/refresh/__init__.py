"""Intra refresh: intra macroblocks in P pictures, which stop errors from propagating.

`REFRESHES` lists the methods of `encoder.intra_refresh`. Read `base.py` first; each other file
holds one method.
"""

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
