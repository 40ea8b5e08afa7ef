"""The loop between a schedule, a pool and the result folder."""

from collections.abc import Callable
from dataclasses import dataclass, field

from codec.interface.passes import warn_of_missed_rate
from codec.model.bitstream import Bitstream
from codec.video.source import SourceSettings, note_rate_above_source
from jobs.base.errors import USER_ERRORS
from jobs.execution.schedule import Schedule
from jobs.execution.work import Encode, Encoded, Failed, Pool, Report, Scored
from jobs.store.encodings import load_bitstream, save_bitstream
from jobs.trials.recipe import Recipe
from jobs.trials.rows import Rows

_POLL_SECONDS = 0.25


@dataclass
class Driver:
    schedule: Schedule
    pool: Pool
    store_rows: Callable[[str, Rows], None]
    # Told the trials done and the workers at hand.
    show_progress: Callable[[int, int], None]
    # The result folder's own copy of a stream, if it has one; and where the others go.
    kept_stream: Callable[[Recipe], Bitstream | None] = lambda recipe: None
    store_stream: Callable[[Recipe, Bitstream], None] = lambda recipe, bitstream: None
    # The bit rate of a source's own file, if that is lossy.
    source_bitrate: Callable[[SourceSettings], float | None] = lambda source: None
    # Keys of the encodings that this run made, and of those that it found in the cache.
    made: set[str] = field(default_factory=set)
    found: set[str] = field(default_factory=set)
    # The parts of the encodings in use that have any, by both keys.
    _parts: dict[str, dict[str, Bitstream]] = field(default_factory=dict)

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
                self._parts.pop(key, None)
            self.show_progress(self.schedule.done, len(self.pool.workers()))

    def _employ(self, worker: int) -> None:
        while isinstance(work := self.schedule.next_for(worker), Encode):
            made_before = self._made_before(work)
            if work.whole and made_before:
                self._take_in(Report(worker, work, Encoded(made_before[0], 0.0)))
                continue
            try:
                self.pool.encode(worker, work, made_before)
            except (*USER_ERRORS, OSError) as error:  # The clip has changed or gone.
                self.schedule.record(Report(worker, work, Failed(str(error))))
            return
        if work:
            self.pool.run(worker, work)

    def _made_before(self, work: Encode) -> list[Bitstream]:
        key = work.recipe.key
        if key in self._parts:
            return [self._parts[key][part.key] for part in work.recipe.parts]
        cached = self.kept_stream(work.recipe) or load_bitstream(key)
        if cached and key not in self.made:
            self.found.add(key)
        return [cached] if cached else []

    def _take_in(self, report: Report) -> None:
        work, outcome = report.work, report.outcome
        if isinstance(work, Encode) and work.whole:
            self.pool.release(work.recipe.key)
        if isinstance(work, Encode) and isinstance(outcome, Encoded):
            self._keep(work, outcome.bitstream)
        elif not isinstance(work, Encode) and isinstance(outcome, Scored):
            self.store_rows(work.point.id, outcome.rows)
        self.schedule.record(report)

    def _keep(self, work: Encode, bitstream: Bitstream) -> None:
        key = work.recipe.key
        if key in self._parts:
            return
        if work.whole:
            self._parts.setdefault(work.whole, {})[key] = bitstream
        if key not in self.made and key not in self.found:
            self.made.add(key)
            save_bitstream(key, bitstream)
        self.store_stream(work.recipe, bitstream)
        name = f"A description of {work.source.path}" if work.whole else work.source.path
        warn_of_missed_rate(name, bitstream, work.recipe.budget)
        source_bitrate = self.source_bitrate(work.source)
        note_rate_above_source(work.source.path, source_bitrate, bitstream.bitrate)
