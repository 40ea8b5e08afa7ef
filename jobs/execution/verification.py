"""Checks that the running software reproduces the rows that a result folder holds.

Every point with rows is encoded afresh, and a sample of its trials is run again. If the streams and
the rows come out the same, old rows and new ones may share the folder.
"""

import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache

import numpy as np

from codec.model.bitstream import Bitstream
from jobs.base.errors import USER_ERRORS, ChangedResultsError, StoreError
from jobs.base.location import Location
from jobs.execution.backlog import Wanted
from jobs.execution.driver import Driver
from jobs.execution.scheduler import Scheduler
from jobs.execution.work import Pool
from jobs.planning.plan import Plan
from jobs.store.coverage import Coverage, ranges_of
from jobs.store.description import facts_to_keep
from jobs.store.manifest import Manifest, StoredPoint
from jobs.store.parts import PICTURES, TRIALS, Parts, rows_by_point
from jobs.store.recheck import first_difference, stored_rows
from jobs.store.restoring import Restorer
from jobs.store.samples import Sample
from jobs.store.streams import STREAMS, read_stream, write_stream
from jobs.trials.point import Point
from jobs.trials.recipe import Recipe
from jobs.trials.rows import Rows

logger = logging.getLogger(__name__)

# A point's sample is this many of its first trials, and this many that span its range of PSNR.
SAMPLE_HALF = 8
# The error message lists at most this many points.
_MAX_NAMED = 20


class Verifier:
    """Verifies one result folder.

    `pool` returns the workers. It is called only if there is something to check.
    """

    def __init__(self, folder: Location, pool: Callable[[], Pool]) -> None:
        self._folder = folder
        self._pool = pool
        # The keys of the encodings that were made for the check.
        self.made: set[str] = set()

    def verify(self, plan: Plan, old: Manifest, new: Manifest, stored: Coverage) -> Manifest:
        """Checks every point in `stored`, and returns the manifest `new` brought up to date.

        If any point differs, it raises `ChangedResultsError` and leaves the folder unchanged.
        Otherwise the fresh streams are written to the folder, unless it already holds identical
        ones.
        """
        logger.info(
            "Checking that a sample of the trials in %s still comes out the same.", self._folder
        )
        before = {point.point: point for point in old.points if point.point in stored}
        points = [point for point in plan.points if point.id in before]
        planned = {point.id for point in points}
        unplanned = [point for name, point in before.items() if name not in planned]
        points += self._restored(unplanned, plan, old)
        with tempfile.TemporaryDirectory(prefix="simctl-") as folder:
            fresh = Location.of(folder)
            if differences := self._differences(points, before, fresh):
                raise ChangedResultsError(self._refusal(differences, new))
            for name in (fresh / STREAMS).names():
                bitstream, kept = read_stream(fresh, name), read_stream(self._folder, name)
                if bitstream and bitstream != kept:
                    write_stream(self._folder, name, bitstream)
        facts = {point.id: facts_to_keep(point) for point in points}
        updated = [point.model_copy(update=facts.get(point.point)) for point in new.points]
        return new.model_copy(update={"points": updated})

    def _restored(
        self, unplanned: Iterable[StoredPoint], plan: Plan, old: Manifest
    ) -> Iterator[Point]:
        """Yields the stored points that the plan lacks, rebuilt from the old manifest.

        They must be checked too, because their rows will be compared with those of the plan's
        points.
        """
        inputs = plan.planner.inputs
        restorer = Restorer(
            self._folder, old, {written: str(file) for written, file in inputs.found.items()}
        )
        for stored in unplanned:
            try:
                point = restorer.point(stored)
            except (*USER_ERRORS, OSError) as error:
                raise StoreError(
                    f"Another version wrote {self._folder}, and its point {stored.point} (scheme "
                    f"{stored.scheme}), which this sweep lacks, cannot be checked. {error}"
                ) from None
            # The workers get their clips from the plan.
            for clip in filter(None, (point.source.path, point.source.reference)):
                inputs.found.setdefault(clip, restorer.planner.inputs.locate(clip))
            yield point

    def _differences(
        self, points: list[Point], before: Mapping[str, StoredPoint], fresh: Location
    ) -> dict[str, str]:
        """Runs the sample again, and returns a description of each point that differs, by id.

        `before` holds the manifest's old records, by point id. The new streams are left in `fresh`.
        """
        sample = _sample(Parts(self._folder / TRIALS))
        expected = [stored_rows(Parts(self._folder / name), sample) for name in (TRIALS, PICTURES)]
        differences: dict[str, str] = {}

        def compare(point: Point, rows: Rows) -> None:
            found = [rows.columns, {} if rows.pictures is None else rows.picture_columns]
            for table, columns in zip(expected, found, strict=True):
                if difference := first_difference(table.get(point.id, {}), columns):
                    differences.setdefault(point.id, difference)

        def store(recipe: Recipe, bitstream: Bitstream) -> None:
            write_stream(fresh, recipe.name, bitstream)

        schedule = Scheduler(points, {each.id: Wanted(sample[each.id]) for each in points})
        driver = Driver(schedule, self._pool(), compare, lambda *_: None, store_stream=store)
        driver.run()
        self.made = driver.made
        if schedule.failures:
            failure = schedule.failures[0]
            raise StoreError(
                f"The point {failure.point.id} (scheme {failure.point.scheme}) of {self._folder} "
                f"cannot be checked: {failure.cause}"
            )

        # Many points share a stream, and reading it may be a download.
        @cache
        def stream_differs(kept_name: str, fresh_name: str) -> bool:
            kept, made = read_stream(self._folder, kept_name), read_stream(fresh, fresh_name)
            return bool(kept and made and kept.pictures != made.pictures)

        for point in points:
            for name, part in zip(before[point.id].streams, point.recipe.parts, strict=False):
                if stream_differs(name, part.name):
                    differences[point.id] = "its stream differs"
        return differences

    def _refusal(self, differences: Mapping[str, str], manifest: Manifest) -> str:
        """Returns the error message that lists the points that differ."""
        lines = []
        for point in (point for point in manifest.points if point.point in differences):
            labels = "".join(f", {k}={v}" for k, v in point.labels.items() if v is not None)
            lines.append(
                f"  {point.point} (scheme {point.scheme}{labels}): {differences[point.point]}"
            )
        if len(lines) > _MAX_NAMED:
            lines[_MAX_NAMED:] = [f"  and {len(lines) - _MAX_NAMED:,} more."]
        return "\n".join(
            [
                f"{self._folder} holds results of another model: simctl, a library or a plug-in "
                "has changed, and the two must not mix. The folder is unchanged, and still opens. "
                "Choose another with -o. These points now come out differently:",
                *lines,
            ]
        )


def _sample(parts: Parts) -> Coverage:
    """Chooses the trials of each point to run again.

    Where packet loss is rare the first trials have none, so trials from the worst PSNR to the best
    are taken too.
    """
    chosen: dict[str, Sample] = {}
    for table in parts.read(["point", "trial", "psnr_y"]):
        part_trials = table["trial"].to_numpy()
        part_quality = table["psnr_y"].to_numpy()
        for point, rows in rows_by_point(table):
            earlier = chosen.get(point, Sample(np.empty(0, np.int64), np.empty(0)))
            trials = np.append(earlier.trials, part_trials[rows])
            quality = np.append(earlier.values, part_quality[rows])
            _, by_quality = np.unique(quality, return_index=True)
            ranks = np.linspace(0, len(by_quality) - 1, SAMPLE_HALF).astype(np.int64)
            kept = np.union1d(np.argsort(trials)[:SAMPLE_HALF], by_quality[ranks])
            chosen[point] = Sample(trials[kept], quality[kept])
    return {point: ranges_of(sample.trials) for point, sample in chosen.items()}
