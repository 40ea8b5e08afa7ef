"""Motion estimators side by side, on original pictures: `simctl motion`."""

from codec.motion.base import Estimator
from codec.motion.block_matching import BlockMatching
from codec.motion.differential import Differential
from codec.motion.pel_recursive import PelRecursive
from codec.motion.phase_correlation import PhaseCorrelation
from codec.motion.warping import Warping
from codec.search import SEARCHES
from codec.search.full import Full

ESTIMATORS: dict[str, Estimator] = {
    "full": BlockMatching(Full(early_exit="none")),
    "full-partial": BlockMatching(Full(early_exit="partial")),
    "full-elimination": BlockMatching(Full(early_exit="elimination")),
    **{
        name: BlockMatching(search.model_validate({}))
        for name, search in SEARCHES.items()
        if search is not Full
    },
    "differential": Differential(),
    "pel-recursive": PelRecursive(causal=False),
    "pel-recursive-causal": PelRecursive(causal=True),
    "phase-correlation": PhaseCorrelation(),
    "warping": Warping(),
}
