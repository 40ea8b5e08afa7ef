"""The motion estimators that `simctl motion` compares, on original (uncoded) pictures.

Read `base.py` first, for the interface, and then `comparison.py`, which runs and measures an
estimator. `block_matching.py` wraps the encoder's searches. `differential.py`, `pel_recursive.py`,
`phase_correlation.py` and `warping.py` are the other estimators. `candidates.py`, `compensation.py`
and `sampling.py` hold what they share.
"""

from codec.motion.estimators.base import Estimator
from codec.motion.estimators.block_matching import BlockMatching
from codec.motion.estimators.differential import Differential
from codec.motion.estimators.pel_recursive import PelRecursive
from codec.motion.estimators.phase_correlation import PhaseCorrelation
from codec.motion.estimators.warping import Warping
from codec.motion.search import SEARCHES
from codec.motion.search.full import Full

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
