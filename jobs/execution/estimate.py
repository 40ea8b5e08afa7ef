"""Estimates how long a sweep will take, by timing some of its points for a moment each."""

import logging
import random
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from jobs.base.encodings import load_bitstream
from jobs.base.errors import USER_ERRORS, PluginError
from jobs.execution.samples import Samples, sample_pictures
from jobs.execution.timing import TrialCost, trial_cost
from jobs.execution.warm_up import warm_up
from jobs.trials.point import Point
from jobs.trials.predictions.choice import predictions_per_trial, why_plain
from jobs.trials.recipe import Recipe

logger = logging.getLogger(__name__)

# Points are timed for so long if their methods have not been timed yet, and otherwise for so long.
_SECONDS_FOR_NEW_METHODS = 20.0
_SECONDS_FOR_MORE_POINTS = 3.0
# Predictions are worth suggesting if so many cost no more than one trial.
_WORTH_PREDICTING = 50


class TimeEstimate(NamedTuple):
    """The time that one worker needs for a sweep, start-up apart."""

    encoding_seconds: float
    # The time for the trials, if each point gets the fewest that it can, and if it gets the most.
    fewest_trials_seconds: float
    most_trials_seconds: float
    # The points that are left out, as no point with their methods could be timed.
    points_left_out: int
    # Of the time for the most trials, that of the points whose predictions would be far cheaper.
    predictable_seconds: float = 0.0


def estimate(samples: Samples) -> TimeEstimate:
    """Returns the estimate for a run into an empty folder. Cached encodings are not made again.

    A point that is not timed counts as the mean of those with its methods, scaled to its clip.
    """
    plan = samples.plan
    timer = _Timer(samples)
    timer.time_points()
    run = plan.sweep.run
    trials = run.rule
    counts = (trials, trials) if isinstance(trials, int) else (trials.min, trials.max)
    recipes = {each.recipe.key: each.recipe for each in plan.points + plan.predicted_points}
    encodings = {key: (each.methods, each.pixels) for key, each in recipes.items()}
    encoding_seconds = _completed(samples.encoding_seconds, encodings)
    points = {point.id: (point.methods, point.recipe.pixels) for point in plan.points}
    of_trials = {name: cost for name, cost in timer.costs.items() if name in points}
    fewest, most = (
        _completed({name: cost.seconds_for(count) for name, cost in of_trials.items()}, points)
        for count in counts
    )
    predicted = {each.id: (each.methods, each.recipe.pixels) for each in plan.predicted_points}
    paces = {name: timer.costs[name].seconds_each for name in predicted.keys() & timer.costs}
    paces = _completed(paces, predicted)
    for point in (each for each in plan.predicted_points if each.real_id in most):
        name = point.real_id
        most[name] = most[name] * bool(run.trials) + paces.get(point.id, 0) * run.predictions
        fewest[name] = fewest[name] if run.is_thrifty else most[name]
    return TimeEstimate(
        sum(seconds for key, seconds in encoding_seconds.items() if not _is_cached(recipes[key])),
        sum(fewest.values()),
        sum(most.values()),
        len(points) - len(most),
        sum(most.get(point.id, 0) for point in plan.points if _would_gain(point)),
    )


def _would_gain(point: Point) -> bool:
    return not why_plain(point, must_pay=True) and predictions_per_trial(point) >= _WORTH_PREDICTING


def _is_cached(recipe: Recipe) -> bool:
    return all(load_bitstream(part.key) for part in recipe.parts)


def _completed(
    timed: Mapping[str, float], work: Mapping[str, tuple[Hashable, int]]
) -> dict[str, float]:
    """Returns the seconds for all `work` whose methods are timed. It gives methods and pixels."""
    paces = defaultdict(list)
    for name, seconds in timed.items():
        methods, pixels = work[name]
        paces[methods].append(seconds / pixels)
    means = {methods: fmean(each) for methods, each in paces.items()}
    return {
        name: timed.get(name, means[methods] * pixels)
        for name, (methods, pixels) in work.items()
        if methods in means
    }


class _Timer:
    """Times as many of a plan's points as there is time for."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._plan = plan = samples.plan
        # By the id of the point.
        self.costs: dict[str, TrialCost] = {}
        self._seconds_spent = 0.0
        self._branch_users = Counter(
            each.recipe.key for each in plan.points if each.settings.uses_branches
        )

    def time_points(self) -> None:
        every = self._plan.points + self._plan.predicted_points
        points = [point for point in every if all(each.is_light for each in point.plugins)]
        # An even spread over the sweep's values matters more than their order.
        random.Random(0).shuffle(points)
        first = {(point.methods, point.recipe.methods): point for point in points}.values()
        for point in self._until(list(first), _SECONDS_FOR_NEW_METHODS):
            self._time(point)
        others = [point for point in points if point.id not in self.costs]
        for point in self._until(others, _SECONDS_FOR_MORE_POINTS):
            self._time(point)

    def _until(self, points: Sequence[Point], seconds: float) -> Iterator[Point]:
        for point in points:
            if self._seconds_spent < seconds:
                yield point

    def _time(self, point: Point) -> None:
        warm_up([] if point.is_predicted else [point])
        start = time.perf_counter()
        try:
            cost = trial_cost(point, *self._samples.of(point), sample_pictures(point))
            if point.settings.uses_branches:
                # The points of one encoding divide the making of its branches among them.
                most = cost.most_reused_seconds / self._branch_users[point.recipe.key]
                cost = cost._replace(most_reused_seconds=most)
            self.costs[point.id] = cost
        except PluginError as error:
            logger.warning("Scheme %s will fail: %s", point.scheme, error)
        except USER_ERRORS:
            pass  # The run will report the fault, if the whole clip has it too.
        self._seconds_spent += time.perf_counter() - start
