"""Two points that met the same channels, trial by trial; and the verdict that this allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jobs.analysis.comparison.estimate import Estimate, Group, Series, estimate
from jobs.statistics.moments import CONFIDENCE
from jobs.statistics.trust import Doubt, trials_to_advise

BETTER, WORSE, EQUAL, UNCLEAR = "better", "worse", "equal", "unclear"
INCLUDES_ZERO = "The interval includes 0."
CLOSE_CHOICE = "Other values of the key that the best is taken over come too near."

# With 97.5 % confidence, what n trials have not met has a chance below this over n.
_UNSEEN = -math.log((1 - CONFIDENCE) / 2)


class Verdict(NamedTuple):
    word: str
    # Why it is unclear; and the trials to run, if that is the cure.
    reason: str | None = None
    trials_needed: int | None = None

    @classmethod
    def in_doubt(cls, about: Estimate) -> "Verdict":
        few = about.doubt is Doubt.FEW_TRIALS
        advised = trials_to_advise(about.trials, about.needed) if few else None
        return cls(UNCLEAR, str(about.doubt), advised)


@dataclass(frozen=True)
class Pair:
    """Over the trials that both have."""

    ours: Estimate
    baseline: Estimate
    difference: Estimate
    # Over all the points of a mean.
    trials: int
    # Each side with all its own trials, which a rule for stopping makes unequal in number.
    sides: tuple[Group, Group]

    @classmethod
    def of(cls, ours: Group, baseline: Group) -> "Pair | None":
        """None if they have no trial in common."""
        sides = {key: _common(ours[key], baseline[key]) for key in ours if key in baseline}
        sides = {key: both for key, both in sides.items() if len(both[0].trials)}
        if not sides:
            return None
        left, right = (estimate({key: both[at] for key, both in sides.items()}) for at in (0, 1))
        differences = {key: _difference(*both) for key, both in sides.items()}
        difference = estimate(differences)
        if not difference.certain and not any(each.values.any() for each in differences.values()):
            # Equal trials tell nothing unless enough of them met a loss, which each side knows.
            side = max(left, right, key=lambda each: each.needed)
            difference = replace(difference, needed=side.needed, trials_doubt=side.trials_doubt)
        trials = sum(len(own.trials) for own, _ in sides.values())
        whole = {key: ours[key] for key in sides}, {key: baseline[key] for key in sides}
        return cls(left, right, difference, trials, whole)

    @property
    def doubtful(self) -> list[Estimate]:
        """Why the interval cannot be trusted. Pairing takes out the spread of a side's clips."""
        sides = [side.of_trials_alone for side in (self.ours, self.baseline)]
        return [each for each in (self.difference, *sides) if each.doubt]

    def verdict(self, ceiling: float, confidence: float = CONFIDENCE) -> Verdict:
        """`ceiling` is the most by which a trial's figure could fall.

        Where the pairs are too few, the two points' own intervals decide if both can be trusted
        and they do not meet. That holds however their trials are correlated.
        """
        verdict = self._paired_verdict(ceiling, confidence)
        if verdict.reason != Doubt.FEW_TRIALS:
            return verdict
        ours, baseline = map(estimate, self.sides)
        lead = ours.value - baseline.value
        apart = abs(lead) > ours.half_width(confidence) + baseline.half_width(confidence)
        if apart and lead * self.difference.value > 0 and not (ours.doubt or baseline.doubt):
            return Verdict(BETTER if lead > 0 else WORSE)
        return verdict

    def _paired_verdict(self, ceiling: float, confidence: float) -> Verdict:
        """A doubt about the difference itself leaves it unclear.

        Two milder doubts only widen the interval that is judged. One is a trace with enough calls,
        though too few for so many trials. The other is a side whose own losses are too rare, which
        adds as much as the losses that it has not met could do.
        """
        difference, count = self.difference, self.difference.independent_trials
        has_enough_calls = difference.doubt is Doubt.SHORT_TRACE and count >= difference.needed
        if difference.doubt and not has_enough_calls:
            return Verdict.in_doubt(difference)
        if difference.value == difference.error == 0:
            return Verdict(EQUAL)
        reach = difference.half_width(confidence) * math.sqrt(difference.trials / count)
        if any(count < side.needed for side in (self.ours, self.baseline)):
            reach += _UNSEEN * ceiling / count
        if abs(difference.value) > reach:
            return Verdict(BETTER if difference.value > 0 else WORSE)
        if doubtful := self.doubtful:
            return Verdict.in_doubt(doubtful[0])
        if abs(difference.value) <= difference.half_width():
            return Verdict(UNCLEAR, INCLUDES_ZERO)
        return Verdict(
            UNCLEAR, CLOSE_CHOICE if confidence > CONFIDENCE else Doubt.SHORT_TRACE.value
        )

    @property
    def pairing_gain(self) -> float | None:
        unpaired = self.ours.error**2 + self.baseline.error**2
        return unpaired / self.difference.error**2 if self.difference.error else None


def verdict_of_bests(
    first: Pair, ours: Sequence[Group], baseline: Sequence[Group], ceiling: float
) -> Verdict:
    """Each side has its candidates, the best first; `first` is the pair of those two.

    A best of many is lucky as well as good. So the side that leads must beat every candidate of
    the other, at a confidence that allows for the number of its own (Bonferroni's).
    """
    if (verdict := first.verdict(ceiling)).word not in (BETTER, WORSE):
        return verdict
    leads = verdict.word == BETTER
    confidence = 1 - (1 - CONFIDENCE) / len(ours if leads else baseline)
    rivals = (
        Pair.of(ours[0], rival) if leads else Pair.of(rival, baseline[0])
        for rival in (baseline if leads else ours)[1:]
    )
    for pair in filter(None, (first, *rivals)):
        if (found := pair.verdict(ceiling, confidence)).word != verdict.word:
            in_doubt = found.reason in set(Doubt)
            return found if in_doubt else Verdict(UNCLEAR, CLOSE_CHOICE)
    return verdict


def _common(first: Series, second: Series) -> tuple[Series, Series]:
    trials, here, there = np.intersect1d(first.trials, second.trials, True, return_indices=True)
    return (
        first._replace(trials=trials, values=first.values[here]),
        second._replace(trials=trials, values=second.values[there]),
    )


def _difference(ours: Series, baseline: Series) -> Series:
    """A trace that the mean is not over limits it; otherwise the shorter of the two counts."""
    sides = [side for side in (ours, baseline) if side.calls != math.inf]
    limiting = [side for side in sides if not side.among_traces]
    calls = float(np.min([math.inf, *(side.calls for side in limiting or sides)]))
    certain = ours.certain and baseline.certain
    return Series(ours.trials, ours.values - baseline.values, certain, calls, not limiting)
