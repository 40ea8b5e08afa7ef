"""How the encoder finds motion vectors: `encoder.search`."""

from codec.search.base import Search
from codec.search.cross import Cross
from codec.search.diamond import Diamond
from codec.search.full import Full
from codec.search.full_simplex import FullSimplex
from codec.search.hierarchical import Hierarchical
from codec.search.logarithmic import Logarithmic
from codec.search.one_at_a_time import OneAtATime
from codec.search.predictive import Predictive
from codec.search.simplex import Simplex
from codec.search.simplex_3d import Simplex3d
from codec.search.subsampled import Subsampled
from codec.search.subsampled_field import SubsampledField
from codec.search.three_step import ThreeStep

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
