"""The main loop of a run: gives work to idle workers, and stores the results that come back.

The work is either encoding a clip, or running a batch of trials of an encoded clip. With multiple
description coding an encoding has several parts, one stream for each prediction loop. These are
encoded separately and then put together.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from codec.interface.passes import warn_of_missed_rate
from codec.model.bitstream import Bitstream
from codec.video.source import SourceSettings, note_rate_above_source
from jobs.base.encodings import load_bitstream, save_bitstream
from jobs.base.errors import USER_ERRORS
from jobs.execution.scheduler import Scheduler
from jobs.execution.work import Completion, Encode, Encoded, Failed, Pool, Scored
from jobs.trials.harm import Harm
from jobs.trials.point import Point
from jobs.trials.recipe import Recipe
from jobs.trials.rows import Rows

_POLL_SECONDS = 0.25


@dataclass
class Driver:
    """Runs a scheduler on a pool of workers, and hands the rows and streams to callbacks."""

    scheduler: Scheduler
    pool: Pool
    # Called with a point and the rows of a batch.
    store_rows: Callable[[Point, Rows], None]
    # Called with the number of trials done and the number of workers.
    show_progress: Callable[[int, int], None]
    # Returns the result folder's copy of a stream, if it has one.
    kept_stream: Callable[[Recipe], Bitstream | None] = lambda recipe: None
    # Called with each stream that the run uses, so that the result folder can keep it.
    store_stream: Callable[[Recipe, Bitstream], None] = lambda recipe, bitstream: None
    # Returns the bit rate of a source file if it is lossily compressed, and otherwise None.
    source_bitrate: Callable[[SourceSettings], float | None] = lambda source: None
    # Keys of the encodings that this run made, and of those it found in the folder or the cache.
    made: set[str] = field(default_factory=set)
    found: set[str] = field(default_factory=set)
    # The finished parts of the encodings in use, indexed [key of the whole][key of the part].
    _parts: dict[str, dict[str, Bitstream]] = field(default_factory=dict)
    # What each call suffers with nothing lost.
    harms: dict[Point, Sequence[Harm]] = field(default_factory=dict)

    def run(self) -> None:
        """Runs until the scheduler has no work left."""
        while not self.scheduler.finished:
            self.scheduler.keep_workers(self.pool.workers())
            for worker in self.pool.idle_workers():
                self._assign_work(worker)
            self.pool.resize(self.scheduler.demand())
            for completion in self.pool.wait(_POLL_SECONDS):
                self._handle(completion)
            for key in self.scheduler.take_released():
                self.pool.release(key)
                self._parts.pop(key, None)
            self.show_progress(self.scheduler.done, len(self.pool.workers()))

    def _assign_work(self, worker: int) -> None:
        """Starts the worker's next piece of work, if there is any.

        A part that is already encoded needs no worker, so it is recorded as finished and skipped.
        """
        while isinstance(work := self.scheduler.next_for(worker), Encode):
            cached_bitstreams = self._existing_streams(work)
            if work.whole and cached_bitstreams:
                self._handle(Completion(worker, work, Encoded(cached_bitstreams[0], 0.0)))
                continue
            try:
                self.pool.encode(worker, work, cached_bitstreams)
            except (*USER_ERRORS, OSError) as error:  # The clip has changed or gone.
                self.scheduler.record(Completion(worker, work, Failed(str(error))))
            return
        if work:
            self.pool.run(worker, work)

    def _existing_streams(self, work: Encode) -> list[Bitstream]:
        """Returns the existing streams of an encoding, or an empty list if it must be encoded."""
        key = work.recipe.key
        if key in self._parts:
            return [self._parts[key][part.key] for part in work.recipe.parts]
        cached = self.kept_stream(work.recipe) or load_bitstream(key)
        if cached and key not in self.made:
            self.found.add(key)
        return [cached] if cached else []

    def _handle(self, completion: Completion) -> None:
        """Stores the result of a finished piece of work, and tells the scheduler."""
        work, outcome = completion.work, completion.outcome
        if isinstance(work, Encode) and work.whole:
            self.pool.release(work.recipe.key)
        if isinstance(work, Encode) and isinstance(outcome, Encoded) and outcome.bitstream:
            self._save_stream(work, outcome.bitstream)
        elif not isinstance(work, Encode) and isinstance(outcome, Scored):
            self.store_rows(work.point, outcome.rows)
            if outcome.harms is not None:
                self.harms[work.point] = outcome.harms
        self.scheduler.record(completion)

    def _save_stream(self, work: Encode, bitstream: Bitstream) -> None:
        """Saves a stream in the cache and the folder, and logs any warning about its bit rate."""
        key = work.recipe.key
        if key in self._parts:
            # This encoding was put together from parts, each of which has been saved already.
            return
        if work.whole:
            self._parts.setdefault(work.whole, {})[key] = bitstream
        if key not in self.made and key not in self.found:
            self.made.add(key)
            save_bitstream(key, bitstream)
        self.store_stream(work.recipe, bitstream)
        if not work.recipe.is_decodable:
            return
        name = f"A description of {work.source.path}" if work.whole else work.source.path
        warn_of_missed_rate(name, bitstream, work.recipe.budget)
        source_bitrate = self.source_bitrate(work.source)
        note_rate_above_source(work.source.path, source_bitrate, bitstream.bitrate)
