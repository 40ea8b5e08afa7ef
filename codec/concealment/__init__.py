"""What to show in place of a lost macroblock: `decoder.concealment`."""

from codec.concealment.average import Average
from codec.concealment.base import Concealment
from codec.concealment.best import Best
from codec.concealment.bilinear import Bilinear
from codec.concealment.bm_mfi import BmMfi
from codec.concealment.boundary_match import BoundaryMatch
from codec.concealment.copy import Copy
from codec.concealment.directional import Directional
from codec.concealment.grey import Grey
from codec.concealment.median import Median
from codec.concealment.mfi import Mfi
from codec.concealment.mfi_multihypothesis import MfiMultihypothesis
from codec.concealment.multi_reference import MultiReference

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
