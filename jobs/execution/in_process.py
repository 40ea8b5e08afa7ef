"""A worker pool that runs everything in the calling process, where a debugger can follow it."""

from collections.abc import Callable, Sequence

from codec.model.bitstream import Bitstream
from codec.video.clip import Clip
from codec.video.source import SourceSettings
from jobs.execution.work import Batch, Completion, Demand, Encode
from jobs.execution.worker import Worker, encode
from jobs.trials.encoding import Encoding


class InProcessPool:
    """A `Pool` with a single worker, numbered 0.

    `encode` and `run` do the work before they return. `wait` then hands over the completions.
    """

    def __init__(self, load_clip: Callable[[SourceSettings], Clip]) -> None:
        self._load_clip = load_clip
        self._encodings: dict[str, tuple[Encoding | None, Clip]] = {}
        self._worker = Worker()
        # The id of the point (the combination of settings) that the worker is set up for.
        self._current_point: str | None = None
        self._completions: list[Completion] = []

    def resize(self, demand: Demand) -> None:
        """Does nothing, because this pool always has one worker."""

    def workers(self) -> set[int]:
        return {0}

    def idle_workers(self) -> list[int]:
        return [0]

    def encode(self, worker: int, work: Encode, cached_bitstreams: Sequence[Bitstream]) -> None:
        clip = self._load_clip(work.source)
        outcome, encoding = encode(work.recipe, clip, cached_bitstreams)
        self._encodings[work.recipe.key] = encoding, clip
        self._completions.append(Completion(worker, work, outcome))

    def run(self, worker: int, work: Batch) -> None:
        point = work.point
        inputs = (
            () if self._current_point == point.id else (point, *self._encodings[point.recipe.key])
        )
        self._current_point = point.id
        self._completions.append(Completion(worker, work, self._worker.run(work.trials, *inputs)))

    def release(self, key: str) -> None:
        self._encodings.pop(key, None)

    def wait(self, seconds: float) -> list[Completion]:
        completions, self._completions = self._completions, []
        return completions
