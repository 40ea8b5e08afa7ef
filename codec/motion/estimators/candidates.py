"""For estimators that work out a few vectors for each block, and search no further."""

import numpy as np

from codec.base.arrays import Integers
from codec.base.jit import kernel
from codec.motion.estimators.base import Field, field_of
from codec.motion.search.costs import UNREACHABLE, cost_of
from codec.motion.search.matching import begin_turn, end_turn, refine_to_half_pel
from codec.motion.search.scene import Findings, Scene


def best_of(scene: Scene, findings: Findings, candidates: Integers, refine: bool) -> Field:
    """`candidates` is indexed [block, candidate, axis], in half pixels.

    One that is not allowed moves to the nearest that is. The best is refined if both `refine`
    and the scene ask for it.
    """
    _choose(scene, findings, np.ascontiguousarray(candidates), refine and scene.limits.half_pel)
    return field_of(scene, findings)


@kernel
def _choose(scene: Scene, findings: Findings, candidates: Integers, refine: bool) -> None:
    for number in range(len(candidates)):
        target, match = begin_turn(scene, findings, number), findings.matches[0, number]
        bounds, x, y, least = target.bounds, 0, 0, UNREACHABLE
        for candidate in candidates[number]:
            vx = min(max(candidate[0], bounds.left), bounds.right)
            vy = min(max(candidate[1], bounds.top), bounds.bottom)
            cost = cost_of(scene, target, vx, vy)
            if cost < least:
                x, y, least = vx, vy, cost
        findings.tally[0].positions += candidates.shape[1]
        if refine:
            x, y, least, measured = refine_to_half_pel(scene, target, x, y, least)
            findings.tally[0].positions += measured
        match.vx, match.vy, match.cost = x, y, least
        end_turn(findings, number, 1)
