"""The loop between a schedule, a pool and the result folder."""

from collections.abc import Callable
from dataclasses import dataclass, field

from codec.encoder.whole_clip import warn_of_missed_rate
from jobs.errors import USER_ERRORS
from jobs.execution.schedule import Schedule
from jobs.execution.work import Encode, Encoded, Failed, Pool, Report, Scored
from jobs.store.encodings import load_bitstream, save_bitstream
from jobs.trials.rows import Rows

_POLL_SECONDS = 0.25


@dataclass
class Driver:
    schedule: Schedule
    pool: Pool
    store_rows: Callable[[str, Rows], None]
    # Told the trials done and the workers at hand.
    show_progress: Callable[[int, int], None]
    # Keys of the encodings that this run made, and of those that it found in the cache.
    made: set[str] = field(default_factory=set)
    found: set[str] = field(default_factory=set)

    def run(self) -> None:
        while not self.schedule.finished:
            self.schedule.keep_workers(self.pool.workers())
            for worker in self.pool.idle_workers():
                self._employ(worker)
            self.pool.resize(self.schedule.demand())
            for report in self.pool.wait(_POLL_SECONDS):
                self._take_in(report)
            for key in self.schedule.take_released():
                self.pool.release(key)
            self.show_progress(self.schedule.done, len(self.pool.workers()))

    def _employ(self, worker: int) -> None:
        work = self.schedule.next_for(worker)
        if isinstance(work, Encode):
            made_before = load_bitstream(work.recipe.key)
            if made_before and work.recipe.key not in self.made:
                self.found.add(work.recipe.key)
            try:
                self.pool.encode(worker, work, made_before)
            except (*USER_ERRORS, OSError) as error:  # The clip has changed or gone.
                self.schedule.record(Report(worker, work, Failed(str(error))))
        elif work:
            self.pool.run(worker, work)

    def _take_in(self, report: Report) -> None:
        work, outcome = report.work, report.outcome
        if isinstance(work, Encode) and isinstance(outcome, Encoded):
            if work.recipe.key not in self.made and work.recipe.key not in self.found:
                self.made.add(work.recipe.key)
                save_bitstream(work.recipe.key, outcome.bitstream)
            warn_of_missed_rate(work.source.path, outcome.bitstream, work.recipe.budget)
        elif not isinstance(work, Encode) and isinstance(outcome, Scored):
            self.store_rows(work.point.id, outcome.rows)
        self.schedule.record(report)
