"""Does a worker's two jobs, in whichever process it runs: encoding a clip, and running trials."""

import time
from collections.abc import Callable, Sequence
from functools import partial

from codec.model.bitstream import Bitstream
from codec.video.clip import Clip
from jobs.base.cache_upkeep import prune_if_due
from jobs.execution.repeating import Repeater
from jobs.execution.work import Encoded, Failed, Scored
from jobs.trials.encoding import Encoding, prepare
from jobs.trials.harm import Harm, harms_without_loss
from jobs.trials.point import Point
from jobs.trials.predictions.choice import PredictionRunner
from jobs.trials.recipe import Recipe
from jobs.trials.runner import TrialRunner
from jobs.trials.scoring.known_scores import KnownScores


def encode(
    recipe: Recipe, clip: Clip, cached_bitstreams: Sequence[Bitstream]
) -> tuple[Encoded | Failed, Encoding | None]:
    """Encodes a clip, and returns the outcome for the driver and the encoding for the trials.

    The encoding holds the parsed streams, and is much larger than the outcome. If
    `cached_bitstreams` has the streams already, they are only parsed. If the recipe is one
    part of another, its stream is not parsed and the encoding is None, as it is after a failure.
    """
    start = time.perf_counter()
    try:
        bitstreams = cached_bitstreams or [part.encode(clip) for part in recipe.parts]
        encoding = None if recipe.is_part else prepare(recipe, clip, bitstreams)
    except Exception as error:
        return Failed.by(error), None
    return Encoded(next(iter(bitstreams), None), time.perf_counter() - start), encoding


class Worker:
    """Runs batches of trials. It stays set up for the point of its last batch.

    It also keeps what it has learnt of that point's encoding, for the other points that share it.
    """

    def __init__(self) -> None:
        self._runner: TrialRunner | PredictionRunner | None = None
        self._harms: Callable[[], list[Harm]] = list
        self._repeater: Repeater | None = None
        self._encoding_key = ""
        self._known_scores: KnownScores | None = None

    def run(
        self,
        trials: range,
        point: Point | None = None,
        encoding: Encoding | None = None,
        clip: Clip | None = None,
    ) -> Scored | Failed:
        """Runs the trials, and returns their rows or the failure.

        `point`, `encoding` and `clip` are needed only when the point differs from that of the last
        call.
        """
        try:
            prune_if_due()
            if point and encoding and clip:
                self._set_up(point, encoding, clip)
            assert self._runner and self._repeater, "the first batch of a point brings its inputs"
            start = time.perf_counter()
            filled_before = self._runner.filling_seconds
            rows = self._runner.rows(trials)
            filling_seconds = self._runner.filling_seconds - filled_before
            seconds = time.perf_counter() - start
            self._repeater.check(rows)
            return Scored(rows, seconds, filling_seconds, self._harms() if 0 in trials else None)
        except Exception as error:
            return Failed.by(error)

    def _set_up(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        # This frees the last encoding before the next is set up.
        self._runner, self._repeater, self._harms = None, None, list
        if self._known_scores and self._encoding_key == point.recipe.key:
            encoding = Encoding([self._known_scores.stream])
        elif len(encoding.streams) == 1:
            metrics = point.measures.metrics
            self._known_scores = KnownScores(encoding.streams[0], clip, metrics, point.recipe)
        else:
            self._known_scores = None
        self._encoding_key = point.recipe.key
        runner = PredictionRunner if point.is_predicted else TrialRunner
        self._runner = runner(point, encoding, clip, self._known_scores)
        self._repeater = Repeater(point.plugins, partial(runner, point, encoding, clip))
        if not point.is_predicted:
            self._harms = partial(harms_without_loss, point, encoding, clip, self._known_scores)
