"""Opens a result folder for a run: locks it, checks it, and finds the trials it already holds.

A point's labels are the columns that identify it: its id, its scheme and its swept values.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from codec.metrics.catalogue import Metrics
from jobs.base.errors import StoreError
from jobs.base.location import PRIVATE_PREFIX, Location
from jobs.planning.plan import Plan
from jobs.plugins.from_python import PREFIX, name_in
from jobs.store import manifest
from jobs.store.answer import remove_answer
from jobs.store.coverage import Coverage, covered_rows, in_both, stored_trials
from jobs.store.description import manifest_for
from jobs.store.extension import continued
from jobs.store.lock import CheckLock, exclusive
from jobs.store.manifest import Manifest, read_manifest, write_manifest
from jobs.store.parts import (
    PICTURES,
    PREDICTIONS,
    TRIALS,
    Parts,
    read_part,
    relabelled,
    with_present_columns,
    write_parquet,
)
from jobs.store.streams import STREAMS, KeptStreams
from jobs.store.writer import RowWriter
from jobs.trials.point import Point
from jobs.trials.predictions.choice import predictor_version

SUMMARY, REPORT, FIGURES = "summary.parquet", "report.html", "figures"
PLUGINS = "plugins"


# A function that raises unless the running software reproduces the folder's rows. Its arguments
# are the plan with the folder's point ids, the folder's manifest, the manifest that is to replace
# it, and the stored trials of the points to check. It returns the manifest to write.
Verify = Callable[[Plan, Manifest, Manifest, Coverage], Manifest]

_REPORT_OUTDATED = (
    b"<!doctype html><p>A run has added trials since. Run <code>simctl report</code>."
)


@dataclass(frozen=True)
class ResultFolder:
    """A result folder that this run has locked and may write to."""

    location: Location
    # The plan's points, with the ids that they have in this folder, and their predictions.
    points: list[Point]
    predicted_points: list[Point]
    # A row of labels for each point in the manifest.
    labels: pa.Table
    # The trials and the predictions that the folder held when it was opened.
    stored: Coverage
    predicted: Coverage
    streams: KeptStreams
    check_lock: CheckLock
    # Whether the tables have the columns of calls.
    has_calls: bool
    lacks_reference: bool
    own_metrics: Metrics

    def writer(self) -> RowWriter:
        """Returns a writer for new rows, and removes the summary and report that they outdate."""
        summary = self.location / SUMMARY
        report = self.location / REPORT
        # Object storage may grant no right to delete. The files are then overwritten.
        if summary.is_file() and not summary.delete():
            write_parquet(summary, self.labels.slice(0, 0))
        if report.is_file() and not report.delete():
            report.write(_REPORT_OUTDATED)
        return RowWriter(
            self.location, self.labels, self.check_lock, self.has_calls, self.own_metrics
        )

    def write_summary(self, summary: pa.Table) -> None:
        write_parquet(self.location / SUMMARY, summary, self.check_lock)


@contextmanager
def opened_for(plan: Plan, location: Location, verify: Verify) -> Iterator[ResultFolder]:
    """Opens a folder for running `plan`, and keeps other runs out until the block ends.

    The folder may be new, empty, or an earlier run's. `verify` is called only if it holds rows that
    might now come out differently. Raises `StoreError` if the folder cannot be used.
    """
    try:
        _refuse_if_foreign(location)
        location.make_folder()
    except OSError as error:
        raise StoreError(f"{location} cannot be used for results: {error}") from None
    with exclusive(location) as check_lock:
        stored = stored_trials(Parts(location / TRIALS))
        predictions = Parts(location / PREDICTIONS)
        if with_rows := stored.keys() | stored_trials(predictions).keys():
            plan, current = _continued(plan, location, with_rows, stored, verify)
        else:
            current = manifest_for(plan)
        remove_answer(location, check_lock)
        write_manifest(location, current, check_lock)
        location.delete_temporary_files()
        for written, file in plan.planner.inputs.found.items():
            if name_in(written):
                (location / PLUGINS).make_folder()
                kept_plugin(location, written).write(file.read_bytes(), check_lock)
        tables = [Parts(location / TRIALS)]
        labels = current.label_table()
        if current.sweep.measures.pictures:
            tables.append(Parts(location / PICTURES))
            # A run may have died between writing the two tables, so a trial must be in both.
            stored = in_both(stored, stored_trials(tables[1]))
        # Another version's predictions would not cancel this one's, so they are made again.
        predictors = {each.real_id: predictor_version(each) for each in plan.predicted_points}
        predicted = stored_trials(predictions, predictors)
        for parts in tables + [predictions] * bool(predictors):
            parts.folder.make_folder()
        for name, kept in ((TRIALS, stored), (PICTURES, stored), (PREDICTIONS, predicted)):
            shaped = partial(
                with_present_columns,
                name=name,
                has_calls=current.has_calls,
                own_metrics=current.sweep.own_metrics,
            )
            _remove_unfinished(Parts(location / name), kept, labels, shaped, check_lock)
        (location / STREAMS).delete_temporary_files()
        # Only streams that rows came from are reused. Any other may have been made by other
        # software, and has not been verified.
        in_use = {name for p in current.points if p.point in stored for name in p.streams}
        streams = KeptStreams(location, in_use, check_lock)
        yield ResultFolder(
            location,
            plan.points,
            plan.predicted_points,
            labels,
            stored,
            predicted,
            streams,
            check_lock,
            current.has_calls,
            current.lacks_reference,
            current.sweep.own_metrics,
        )


def kept_plugin(folder: Location, written: str) -> Location:
    """Returns the folder's copy of a plug-in that was given from Python, and has no other file."""
    return folder / PLUGINS / written.removeprefix(PREFIX)


def _continued(
    plan: Plan, location: Location, with_rows: set[str], stored: Coverage, verify: Verify
) -> tuple[Plan, Manifest]:
    """Returns the plan with the folder's point ids, and a manifest for old and new rows."""
    old = read_manifest(location)
    if unlisted := with_rows - {point.point for point in old.points}:
        raise StoreError(
            f"{location} has rows of point {min(unlisted)}, which its manifest does not "
            "list. Remove the files that came from another folder."
        )
    plan, new = continued(plan, old, with_rows, str(location))
    # The same software gives the same rows, but a plug-in may import or read what has changed.
    if not old.software.differs_from(new.software):
        with_plugins = {point.id for point in plan.points if point.plugins}
        stored = {name: stored[name] for name in stored.keys() & with_plugins}
    return plan, verify(plan, old, new, stored) if stored else new


def _remove_unfinished(
    parts: Parts,
    stored: Coverage,
    labels: pa.Table,
    shaped: Callable[[pa.Table], pa.Table],
    check_lock: CheckLock,
) -> None:
    """Removes half-written files and rows that are not in `stored`, and updates the labels.

    `shaped` gives each part the folder's present columns, as readers take all parts to be alike.
    This runs whenever a folder is opened, because the run before may have died halfway through it.
    """
    parts.folder.delete_temporary_files()
    for file in parts.files():
        table = read_part(file)
        wanted = shaped(relabelled(covered_rows(table, stored), labels))
        if not len(wanted) and file.delete():
            continue
        # NaN equals nothing, so only the labels are compared and not the measurements.
        if wanted.shape != table.shape or not _labels_of(wanted).equals(_labels_of(table)):
            write_parquet(file, wanted, check_lock)


def _labels_of(table: pa.Table) -> pa.Table:
    """Returns the label columns, which are those before `trial`."""
    return table.select(range(table.column_names.index("trial")))


def _refuse_if_foreign(location: Location) -> None:
    """Raises `StoreError` unless the location is absent, empty or a result folder.

    A result folder is refused too if one of its subfolders is a symbolic link.
    """
    if location.is_file():
        raise StoreError(f"{location} is a file. Choose a folder with -o.")
    names = [name for name in location.names() if not name.startswith(PRIVATE_PREFIX)]
    if manifest.NAME in names:
        read_manifest(location)
        for name in (TRIALS, PICTURES, PREDICTIONS, STREAMS, FIGURES, PLUGINS):
            (location / name).refuse_link()
    elif names:
        raise StoreError(
            f"{location} is not a result folder, and not empty (it holds {names[0]}). "
            "Choose another with -o."
        )
