"""A pool of one worker: the calling process, where a debugger can follow."""

import time
from collections.abc import Callable

from codec.bitstream import Bitstream
from codec.video.clip import Clip
from codec.video.source import SourceSettings
from jobs.execution.work import Batch, Demand, Encode, Encoded, Failed, Outcome, Report, Work
from jobs.execution.worker import Worker
from jobs.trials.encoding import Encoding, prepare


class InProcessPool:
    def __init__(self, load_clip: Callable[[SourceSettings], Clip]) -> None:
        self._load_clip = load_clip
        self._encodings: dict[str, tuple[Encoding, Clip]] = {}
        self._worker = Worker()
        self._reports: list[Report] = []

    def resize(self, demand: Demand) -> None:
        """There is always the one."""

    def workers(self) -> set[int]:
        return {0}

    def idle_workers(self) -> list[int]:
        return [0]

    def encode(self, worker: int, work: Encode, made_before: Bitstream | None) -> None:
        clip = self._load_clip(work.source)

        def attempt() -> Encoded:
            start = time.perf_counter()
            encoding = prepare(work.recipe, clip, made_before)
            self._encodings[work.recipe.key] = encoding, clip
            return Encoded(encoding.bitstream, time.perf_counter() - start)

        self._report(work, attempt)

    def run(self, worker: int, work: Batch) -> None:
        encoding, clip = self._encodings[work.point.recipe.key]
        self._report(work, lambda: self._worker.run(work.trials, work.point, encoding, clip))

    def release(self, key: str) -> None:
        self._encodings.pop(key, None)

    def wait(self, seconds: float) -> list[Report]:
        reports, self._reports = self._reports, []
        return reports

    def _report(self, work: Work, attempt: Callable[[], Outcome]) -> None:
        try:
            outcome = attempt()
        except Exception as error:
            outcome = Failed.by(error)
        self._reports.append(Report(0, work, outcome))
