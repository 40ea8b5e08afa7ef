"""Compares two points trial by trial, and gives a verdict: better, worse, equal or unclear.

Trials with the same number see the same channel at both points (common random numbers), so the
paired difference usually has a narrower confidence interval than either mean. The two sides are
called `ours` and `baseline`. Under `--mean-over`, each side is a group of points.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.estimate import Estimate, Group, Series, estimate, for_these_files
from jobs.statistics.median import Median, linearised_difference
from jobs.statistics.moments import CONFIDENCE, MIN_TRIALS_TO_TRUST
from jobs.statistics.trust import DOUBTS_BEYOND_THE_FILES, Doubt, trials_to_advise

BETTER, WORSE, EQUAL, UNCLEAR = "better", "worse", "equal", "unclear"
# These take the place of the first two for a metric of which neither more nor less is better.
HIGHER, LOWER = "higher", "lower"
INCLUDES_ZERO = "The interval includes 0."
CLOSE_CHOICE = "Other values of the key that the best is taken over come too near."
UNEQUAL_RATES = (
    "The sweep asked for equal rates, but the leader sent over 5 % more, which may be why it "
    "leads. Sweep the rate and compare the curves, or choose one that both can meet."
)
THESE_FILES = "these files"
_TOLERATED_EXCESS_RATE = 0.05
_FEW_EVENTS = 10

# An event that n trials have not shown has a probability below this / n, with 97.5 % confidence.
UNSEEN_EVENT_BOUND = -math.log((1 - CONFIDENCE) / 2)


class Verdict(NamedTuple):
    """The result of a comparison. `word` is `BETTER`, `WORSE`, `EQUAL` or `UNCLEAR`."""

    word: str
    # Why the result is unclear, and the number of trials to run if more trials would help.
    reason: str | None = None
    trials_needed: int | None = None
    # It is `THESE_FILES` if the traces or clips are too few or too short to speak for others.
    holds_for: str | None = None

    @property
    def is_firm(self) -> bool:
        return self.word != UNCLEAR

    def or_else(self, on_these_files: Callable[[], "Verdict"], differences: Group) -> "Verdict":
        """Returns this verdict, or one on the files at hand if only they stand in its way.

        A mean over files that disagree decides nothing, unless its own interval excludes 0.
        """
        if self.reason not in DOUBTS_BEYOND_THE_FILES:
            return self
        narrower = on_these_files()
        mean = estimate(differences)
        signs = {np.sign(series.values.mean()) for series in differences.values()}
        if narrower.is_firm and (not signs >= {-1, 1} or abs(mean.value) > mean.half_width()):
            return narrower._replace(holds_for=THESE_FILES)
        return narrower if narrower.reason in (Doubt.FEW_TRIALS, INCLUDES_ZERO) else self

    def without_merit(self) -> "Verdict":
        """Returns this verdict in words that say only which way the difference goes."""
        return self._replace(word={BETTER: HIGHER, WORSE: LOWER}.get(self.word, self.word))

    def at_rates(self, our_excess: float, baseline_excess: float) -> "Verdict":
        """Returns this verdict, unless its leader sent too large a share more than the other."""
        excess = {BETTER: our_excess, WORSE: baseline_excess}.get(self.word, 0)
        return Verdict(UNCLEAR, UNEQUAL_RATES) if excess > _TOLERATED_EXCESS_RATE else self

    @classmethod
    def in_doubt(cls, about: Estimate) -> "Verdict":
        """Returns the unclear verdict for an estimate whose interval cannot be trusted."""
        few = about.doubt is Doubt.FEW_TRIALS
        advised = trials_to_advise(about.trials, about.needed) if few else None
        return cls(UNCLEAR, str(about.doubt), advised)


@dataclass(frozen=True)
class Pair:
    """The means of two sides and of ours minus the baseline, over the trials that both have."""

    ours: Estimate
    baseline: Estimate
    difference: Estimate
    # The number of paired trials, summed over all the points of a group.
    trials: int
    # Each side with all its trials, paired or not. A stopping rule can give one side more.
    sides: tuple[Group, Group]
    # Ours minus the baseline, in each paired trial.
    differences: Group

    @classmethod
    def of(cls, ours: Group, baseline: Group) -> "Pair | None":
        """Pairs the trials of two sides. Returns None if they have no trial in common."""
        sides = {key: _common(ours[key], baseline[key]) for key in ours if key in baseline}
        sides = {key: both for key, both in sides.items() if len(both[0].trials)}
        if not sides:
            return None
        our_mean = estimate({key: both[0] for key, both in sides.items()})
        baseline_mean = estimate({key: both[1] for key, both in sides.items()})
        differences = {key: _difference(*both) for key, both in sides.items()}
        difference = estimate(differences)
        if not difference.is_deterministic and not any(
            each.values.any() for each in differences.values()
        ):
            # Differences that are all zero prove nothing unless enough trials had a loss. Only
            # the sides' own estimates show that, so the more demanding of them is used.
            side = max(our_mean, baseline_mean, key=lambda each: each.needed)
            difference = replace(
                difference, needed=side.needed, doubt_about_trials=side.doubt_about_trials
            )
        trials = sum(len(our_series.trials) for our_series, _ in sides.values())
        all_trials = {key: ours[key] for key in sides}, {key: baseline[key] for key in sides}
        return cls(our_mean, baseline_mean, difference, trials, all_trials, differences)

    @property
    def doubtful(self) -> list[Estimate]:
        """The estimates, of the difference and of the two sides, that cannot be trusted.

        A side's doubts about its traces or clips are ignored, because pairing removes their spread.
        """
        sides = [side.of_trials_alone for side in (self.ours, self.baseline)]
        return [each for each in (self.difference, *sides) if each.doubt]

    def verdict(self, ceiling: float, confidence: float = CONFIDENCE) -> Verdict:
        """Returns whether our side is better than the baseline, worse, equal or unclear.

        `ceiling` is the harm to allow for in a trial of a side that has met hardly any.
        """

        def on_these_files() -> Verdict:
            pair = Pair.of(*map(for_these_files, self.sides))
            if not pair:
                return Verdict(UNCLEAR, Doubt.FEW_TRIALS.value)
            if all(series.is_robust for series in self.differences.values()):
                # The difference of two medians varies more than that of their stand-ins shows.
                pair = replace(pair, difference=estimate(for_these_files(self.differences)))
            return pair._general_verdict(ceiling, confidence)

        general = self._general_verdict(ceiling, confidence)
        verdict = general.or_else(on_these_files, self.differences)
        if general.reason in set(Doubt) and any(s.predicted for s in self.differences.values()):
            # A narrow interval asks more of the trials and traces. A wide one may be all it takes.
            plain = Pair.of(*map(_without_predictions, self.sides))
            if plain and (by_trials := plain.verdict(ceiling, confidence)).is_firm:
                return by_trials
        if not verdict.is_firm and (word := self._lead_of_medians()):
            is_of_files = general.reason in DOUBTS_BEYOND_THE_FILES
            return Verdict(word, holds_for=THESE_FILES if is_of_files else None)
        return verdict

    def _lead_of_medians(self) -> str | None:
        """Returns our side's word if two points' medians have intervals that do not meet.

        The difference's interval has its longer side both ways, which can hide such a lead.
        """
        ends = [
            Median.of(series.values).interval()
            for group in self.sides
            if (series := group.get(())) and series.is_median and not series.is_predicted
            if len(series.values) >= MIN_TRIALS_TO_TRUST
        ]
        if len(ends) < len(self.sides):
            return None
        (our_low, our_high), (low, high) = np.array(ends)
        return BETTER if our_low > high else WORSE if our_high < low else None

    def _general_verdict(self, ceiling: float, confidence: float) -> Verdict:
        """Returns the verdict on the channels and clips that the two sides are a sample of.

        If the paired trials are too few, the sides' own intervals decide, provided that both can be
        trusted and they do not overlap. That test holds however the sides' trials are correlated.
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
        """Returns the verdict from the confidence interval of the paired difference.

        If that interval cannot be trusted, the verdict is unclear. Two milder doubts only widen the
        interval. One is a loss trace that is short for this many trials, but still gives enough
        independent ones. The other is trials that are few for their skewness: the interval then
        grows by what events not yet seen could change in the mean.
        """
        difference = self.difference
        count = difference.independent_trials
        is_mild = (
            count >= difference.needed
            if difference.doubt is Doubt.SHORT_TRACE
            else difference.doubt is Doubt.FEW_TRIALS and count >= MIN_TRIALS_TO_TRUST
        )
        if difference.doubt and not is_mild:
            return Verdict.in_doubt(difference)
        if difference.value == difference.error == 0 and count >= difference.needed:
            return Verdict(EQUAL)
        margin = difference.half_width(confidence) * math.sqrt(difference.trials / count)
        unseen = UNSEEN_EVENT_BOUND * self._unseen_harm(count, ceiling) / count
        # Where the pairs are enough, their interval holds by itself, and errors add in squares.
        margin = margin + unseen if count < difference.needed else math.hypot(margin, unseen)
        if abs(difference.value) > margin:
            return Verdict(BETTER if difference.value > 0 else WORSE)
        if doubtful := self.doubtful:
            return Verdict.in_doubt(doubtful[0])
        if abs(difference.value) <= difference.half_width():
            return Verdict(UNCLEAR, INCLUDES_ZERO)
        return Verdict(
            UNCLEAR, CLOSE_CHOICE if confidence > CONFIDENCE else Doubt.SHORT_TRACE.value
        )

    def _unseen_harm(self, count: float, ceiling: float) -> float:
        """Returns how much an event that `count` trials may have missed could change one of them.

        That is the range that the sides have shown, or that of the pairs if pairing narrows it. A
        side that has met hardly any harm has not shown what harm does to it, so there it is twice
        its range, and at least `ceiling`.
        """
        sides = zip((self.ours, self.baseline), self.sides, strict=True)
        lacking = [group for side, group in sides if count < side.needed]
        if not lacking and count >= self.difference.needed:
            return 0.0
        seen = min(max(map(_range, self.sides)), _range(self.differences))
        untried = (group for group in lacking if _unusual_trials(group) < _FEW_EVENTS)
        return max([seen, *(max(2 * _range(g), ceiling) for g in untried)])

    @property
    def pairing_gain(self) -> float | None:
        """The factor by which unpaired runs would need more trials for the same interval.

        It is None if the difference has no variance.
        """
        unpaired = self.ours.error**2 + self.baseline.error**2
        return unpaired / self.difference.error**2 if self.difference.error else None


def verdict_of_bests(
    first: Pair, ours: Sequence[Group], baseline: Sequence[Group], ceiling: float
) -> Verdict:
    """Returns the verdict between the best candidates of two sides, under `--best-over`.

    Each side lists its candidates with the best first, and `first` is the pair of those two. The
    best of many noisy means is biased upwards. So the side that leads must beat every candidate of
    the other, at a confidence level that allows for its own number of candidates (the Bonferroni
    correction).
    """
    verdict = first.verdict(ceiling)
    if verdict.word not in (BETTER, WORSE):
        return verdict
    ours_leads = verdict.word == BETTER
    confidence = 1 - (1 - CONFIDENCE) / len(ours if ours_leads else baseline)
    if ours_leads:
        other_pairs = (Pair.of(ours[0], rival) for rival in baseline[1:])
    else:
        other_pairs = (Pair.of(rival, baseline[0]) for rival in ours[1:])
    for pair in filter(None, (first, *other_pairs)):
        found = pair.verdict(ceiling, confidence)
        if found.word != verdict.word:
            in_doubt = found.reason in set(Doubt)
            return found if in_doubt else Verdict(UNCLEAR, CLOSE_CHOICE)
        verdict = verdict._replace(holds_for=verdict.holds_for or found.holds_for)
    return verdict


def _range(group: Group) -> float:
    return max(float(np.ptp(series.values)) for series in group.values())


def _unusual_trials(group: Group) -> int:
    """Returns how many trials differ from the commonest value of their point."""
    counts = (np.unique(series.values, return_counts=True)[1] for series in group.values())
    return int(sum(each.sum() - each.max() for each in counts))


def _without_predictions(group: Group) -> Group:
    return {key: series._replace(predicted=()) for key, series in group.items()}


def _common(first: Series, second: Series) -> tuple[Series, Series]:
    """Returns both series, reduced to the trials that both have.

    Both met the same draws, so the predictions of either can correct both.
    """
    trials, in_first, in_second = np.intersect1d(
        first.trials, second.trials, True, return_indices=True
    )
    predicted = first.predicted + second.predicted
    return (
        first._replace(trials=trials, values=first.values[in_first], predicted=predicted),
        second._replace(trials=trials, values=second.values[in_second], predicted=predicted),
    )


def _difference(ours: Series, baseline: Series) -> Series:
    """Returns ours minus the baseline, for two series with the same trials.

    The result's `calls` is that of the shorter loss trace. A trace that is averaged with others
    counts only if neither side has a trace that is not.
    """
    sides = [side for side in (ours, baseline) if side.calls != math.inf]
    limiting = [side for side in sides if not side.among_traces]
    calls = float(np.min([math.inf, *(side.calls for side in limiting or sides)]))
    is_deterministic = ours.is_deterministic and baseline.is_deterministic
    subtract = linearised_difference if ours.is_median else np.subtract
    values = subtract(ours.values, baseline.values)
    is_robust = ours.is_median or ours.is_robust
    return Series(
        ours.trials,
        values,
        is_deterministic,
        calls,
        not limiting,
        is_robust=is_robust,
        predicted=ours.predicted,
        is_predicted=ours.is_predicted or baseline.is_predicted,
    )


def as_merit(group: Group, metric: Metric) -> Group:
    """Returns a group's values with the sign by which more is better, as verdicts take them."""
    if not metric.less_is_better:
        return group
    return {key: series._replace(values=-series.values) for key, series in group.items()}
