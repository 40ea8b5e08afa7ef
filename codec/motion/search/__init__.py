"""The block-matching motion searches that `encoder.search` chooses from.

Each search is one file, and one entry in `SEARCHES`. Read `matching.py` first: it has the loop over
blocks and the steps that the searches share. `diamond.py` is a short example of a search. `base.py`
is the interface, `context.py` has its inputs and results, and `costs.py` and `risk.py` compute the
cost of a motion vector. `nelder_mead.py` serves the three simplex searches.
"""

from codec.motion.search.base import Search
from codec.motion.search.cross import Cross
from codec.motion.search.diamond import Diamond
from codec.motion.search.full import Full
from codec.motion.search.full_simplex import FullSimplex
from codec.motion.search.hierarchical import Hierarchical
from codec.motion.search.logarithmic import Logarithmic
from codec.motion.search.one_at_a_time import OneAtATime
from codec.motion.search.predictive import Predictive
from codec.motion.search.simplex import Simplex
from codec.motion.search.simplex_3d import Simplex3d
from codec.motion.search.subsampled import Subsampled
from codec.motion.search.subsampled_field import SubsampledField
from codec.motion.search.three_step import ThreeStep

SEARCHES: dict[str, type[Search]] = {
    "predictive": Predictive,
    "full": Full,
    "three-step": ThreeStep,
    "logarithmic": Logarithmic,
    "one-at-a-time": OneAtATime,
    "cross": Cross,
    "diamond": Diamond,
    "hierarchical": Hierarchical,
    "subsampled": Subsampled,
    "subsampled-field": SubsampledField,
    "simplex": Simplex,
    "full-simplex": FullSimplex,
    "simplex-3d": Simplex3d,
}
