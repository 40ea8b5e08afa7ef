"""What to show in place of a lost macroblock: `decoder.concealment`."""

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
