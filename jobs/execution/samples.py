"""Encodes the start of each clip of a plan, so that `check` can try its points in little time."""

import time
from contextlib import suppress

from codec.video.clip import Clip
from jobs.base.errors import USER_ERRORS
from jobs.execution.harm_notices import warn_of_harms
from jobs.execution.warm_up import warm_up
from jobs.planning.plan import Plan
from jobs.trials.encoding import Encoding, prepare
from jobs.trials.harm import harms_without_loss, may_be_harmed
from jobs.trials.point import Point

# A sample has this many luma pixels, which is 32 pictures at 720p, but at least so many pictures.
_PIXELS = 30_000_000
_FEWEST_PICTURES = 12
_SECONDS_FOR_HARMS = 15.0


def sample_pictures(point: Point) -> int:
    """Returns how many pictures of a point's clip its sample has, the protected ones apart."""
    return max(_PIXELS // point.recipe.clip_size.area, _FEWEST_PICTURES)


class Samples:
    """The samples of one plan, each encoded when it is first needed."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        # What the whole clip would take, by the key of the recipe.
        self.encoding_seconds: dict[str, float] = {}
        self._encoded: dict[str, tuple[Encoding, Clip]] = {}

    def of(self, point: Point) -> tuple[Encoding, Clip]:
        recipe = point.recipe
        if recipe.key not in self._encoded:
            clip = self.plan.planner.clip(point.source)
            count = sample_pictures(point) + point.settings.transport.protect_first
            sample = clip.encoding_sample(count)
            start = time.perf_counter()
            self._encoded[recipe.key] = prepare(recipe, sample), sample
            scale = len(clip.pictures) / len(sample.pictures)
            self.encoding_seconds[recipe.key] = (time.perf_counter() - start) * scale
        return self._encoded[recipe.key]

    def look_for_harms(self) -> int:
        """Warns of calls that are harmed with nothing lost. Returns how many it had no time for."""
        calls = [point for point in self.plan.points if may_be_harmed(point)]
        # One point of every scheme comes first.
        calls = list(dict.fromkeys([*{each.scheme: each for each in calls}.values(), *calls]))
        harms = {}
        spent = 0.0
        while calls and spent < _SECONDS_FOR_HARMS:
            point = calls.pop(0)
            warm_up([point])
            start = time.perf_counter()
            # The run will report a fault, if the whole clip has it too.
            with suppress(*USER_ERRORS):
                harms[point] = harms_without_loss(point, *self.of(point))
            spent += time.perf_counter() - start
        warn_of_harms(harms, self.plan.sweep.document.swept_keys)
        return len(calls)
