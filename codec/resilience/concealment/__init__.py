"""Error concealment: what the decoder shows in place of a lost macroblock.

`CONCEALMENTS` lists the methods of `decoder.concealment` that fill lost macroblocks themselves.
`freeze.py` and `library.py` hold the two that leave it to play-out or to a library's decoder.

Read `base.py` first, then `holes.py`, and then `copy.py`, which is the simplest temporal method.
The methods share `temporal.py` (base classes), `neighbours.py` (the neighbours' motion vectors),
`side_match.py` (boundary matching), `warp.py` (per-pixel motion compensation) and `blending.py`
(weighted sums of predictions).
"""

from codec.resilience.concealment.average import Average
from codec.resilience.concealment.base import Concealment
from codec.resilience.concealment.best import Best
from codec.resilience.concealment.bilinear import Bilinear
from codec.resilience.concealment.bm_mfi import BmMfi
from codec.resilience.concealment.boundary_match import BoundaryMatch
from codec.resilience.concealment.copy import Copy
from codec.resilience.concealment.directional import Directional
from codec.resilience.concealment.grey import Grey
from codec.resilience.concealment.median import Median
from codec.resilience.concealment.mfi import Mfi
from codec.resilience.concealment.mfi_multihypothesis import MfiMultihypothesis
from codec.resilience.concealment.multi_reference import MultiReference

CONCEALMENTS: dict[str, type[Concealment]] = {
    "median": Median,
    "none": Grey,
    "copy": Copy,
    "average": Average,
    "boundary-match": BoundaryMatch,
    "mfi": Mfi,
    "bm-mfi": BmMfi,
    "multi-reference": MultiReference,
    "mfi-multihypothesis": MfiMultihypothesis,
    "bilinear": Bilinear,
    "directional": Directional,
    "best": Best,
}
