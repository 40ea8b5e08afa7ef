"""What a worker does with its work, in whichever process it lives."""

import time
from collections.abc import Sequence

from codec.model.bitstream import Bitstream
from codec.video.clip import Clip
from jobs.execution.work import Encoded, Failed, Scored
from jobs.trials.encoding import Encoding, prepare
from jobs.trials.point import Point
from jobs.trials.recipe import Recipe
from jobs.trials.runner import TrialRunner


def encode(
    recipe: Recipe, clip: Clip, made_before: Sequence[Bitstream]
) -> tuple[Encoded | Failed, Encoding | None]:
    """The first result is for the driver; the second, much larger, for the trials.

    What was `made_before` is only parsed, and what is but a part of an encoding is only made.
    """
    start = time.perf_counter()
    try:
        bitstreams = made_before or [recipe.encode(clip)]
        encoding = prepare(recipe, clip, bitstreams) if recipe.loop is None else None
    except Exception as error:
        return Failed.by(error), None
    return Encoded(bitstreams[0], time.perf_counter() - start), encoding


class Worker:
    """Keeps its last point warm, so that the next batch of it needs nothing but the trials."""

    def __init__(self) -> None:
        self._runner: TrialRunner | None = None

    def run(
        self,
        trials: range,
        point: Point | None = None,
        encoding: Encoding | None = None,
        clip: Clip | None = None,
    ) -> Scored | Failed:
        try:
            if point and encoding and clip:
                self._runner = None  # Lets go of the last encoding first.
                self._runner = TrialRunner(point, encoding, clip)
            assert self._runner, "the first batch of a point brings its inputs"
            start = time.perf_counter()
            return Scored(self._runner.rows(trials), time.perf_counter() - start)
        except Exception as error:
            return Failed.by(error)
