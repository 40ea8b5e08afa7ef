"""Does a worker's two jobs, in whichever process it runs: encoding a clip, and running trials.

A trial is one simulated transmission with the settings of one point of the sweep.
"""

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
    recipe: Recipe, clip: Clip, cached_bitstreams: Sequence[Bitstream]
) -> tuple[Encoded | Failed, Encoding | None]:
    """Encodes a clip, and returns the outcome for the driver and the encoding for the trials.

    The encoding holds the parsed streams, and is much larger than the outcome. If
    `cached_bitstreams` has the streams already, they are only parsed. If the recipe is one
    prediction loop of a multiple description encoding, its stream is not parsed and the encoding is
    None, as it is after a failure.
    """
    start = time.perf_counter()
    try:
        bitstreams = cached_bitstreams or [recipe.encode(clip)]
        encoding = prepare(recipe, clip, bitstreams) if recipe.loop is None else None
    except Exception as error:
        return Failed.by(error), None
    return Encoded(bitstreams[0], time.perf_counter() - start), encoding


class Worker:
    """Runs batches of trials, and stays set up for the point of its last batch."""

    def __init__(self) -> None:
        self._runner: TrialRunner | None = None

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
            if point and encoding and clip:
                self._runner = None  # Frees the last encoding before the next is set up.
                self._runner = TrialRunner(point, encoding, clip)
            assert self._runner, "the first batch of a point brings its inputs"
            start = time.perf_counter()
            return Scored(self._runner.rows(trials), time.perf_counter() - start)
        except Exception as error:
            return Failed.by(error)
