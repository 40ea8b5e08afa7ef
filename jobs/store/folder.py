"""Opens a result folder for a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa

from jobs.base.errors import StoreError
from jobs.base.location import PRIVATE_PREFIX, Location
from jobs.planning.plan import Plan
from jobs.store import manifest
from jobs.store.coverage import Coverage, covered_rows, in_both, stored_trials
from jobs.store.extension import extended, manifest_for, software_differs, under_stored_ids
from jobs.store.lock import Confirm, exclusive
from jobs.store.manifest import Manifest, read_manifest, write_manifest
from jobs.store.parts import PICTURES, TRIALS, Parts, read_part, relabelled, write_parquet
from jobs.store.streams import STREAMS, KeptStreams
from jobs.store.writer import RowWriter
from jobs.trials.point import Point

SUMMARY, REPORT, FIGURES = "summary.parquet", "report.html", "figures"


# Raises unless today's software gives the rows that the folder holds. It is told the plan under
# the folder's ids, the folder's manifest, the one that is to replace it, and the trials stored.
# It returns the manifest to write.
Verify = Callable[[Plan, Manifest, Manifest, Coverage], Manifest]

_REPORT_OUTDATED = (
    b"<!doctype html><p>A run has added trials since. Run <code>simctl report</code>."
)


@dataclass(frozen=True)
class ResultFolder:
    location: Location
    # The plan's points, under the ids that they have here.
    points: list[Point]
    labels: pa.Table
    # What it held when it was opened.
    stored: Coverage
    streams: KeptStreams
    confirm: Confirm

    def writer(self) -> RowWriter:
        # A summary that no longer matches the rows is worse than none.
        summary, report = self.location / SUMMARY, self.location / REPORT
        if summary.is_file() and not summary.delete():
            write_parquet(summary, self.labels.slice(0, 0))
        if report.is_file() and not report.delete():
            report.write(_REPORT_OUTDATED)
        return RowWriter(self.location, self.labels, self.confirm)

    def write_summary(self, summary: pa.Table) -> None:
        write_parquet(self.location / SUMMARY, summary, self.confirm)


@contextmanager
def opened_for(plan: Plan, location: Location, verify: Verify) -> Iterator[ResultFolder]:
    """Takes a new, an empty or an earlier run's folder, and keeps other runs out of it."""
    try:
        _refuse_if_foreign(location)
        location.make_folder()
    except OSError as error:
        raise StoreError(f"{location} cannot be used for results: {error}") from None
    with exclusive(location) as confirm:
        stored = stored_trials(Parts(location / TRIALS))
        if stored:
            plan, current = _continued(plan, location, stored, verify)
        else:
            current = manifest_for(plan)
        write_manifest(location, current, confirm)
        location.delete_drafts()
        tables, labels = [Parts(location / TRIALS)], current.label_table()
        if current.sweep.measures.pictures:
            tables.append(Parts(location / PICTURES))
            # A run may have died between writing the one and the other.
            stored = in_both(stored, stored_trials(tables[1]))
        for parts in tables:
            parts.folder.make_folder()
        for name in (TRIALS, PICTURES):
            _tidy(Parts(location / name), stored, labels, confirm)
        (location / STREAMS).delete_drafts()
        # A stream that no row came from may be that of other software, which nothing has checked.
        in_use = {name for p in current.points if p.point in stored for name in p.streams}
        streams = KeptStreams(location, in_use, confirm)
        yield ResultFolder(location, plan.points, labels, stored, streams, confirm)


def _continued(
    plan: Plan, location: Location, stored: Coverage, verify: Verify
) -> tuple[Plan, Manifest]:
    """The plan under the folder's ids, and the manifest for its rows and the folder's together."""
    old = read_manifest(location)
    if strangers := stored.keys() - {point.point for point in old.points}:
        raise StoreError(
            f"{location} has rows of point {min(strangers)}, which its manifest does not "
            "list. Remove the files that came from another folder."
        )
    plan = under_stored_ids(plan, old, stored)
    new = extended(old, stored, manifest_for(plan), str(location))
    return plan, verify(plan, old, new, stored) if software_differs(old, new) else new


def _tidy(parts: Parts, stored: Coverage, labels: pa.Table, confirm: Confirm) -> None:
    """Every time, not only on a change: the run before may have died halfway through it."""
    parts.folder.delete_drafts()
    for file in parts.files():
        table = read_part(file)
        wanted = relabelled(covered_rows(table, stored), labels)
        if not len(wanted) and file.delete():
            continue
        # NaN equals nothing, so the figures are left out of the comparison.
        if not _labels_of(wanted).equals(_labels_of(table)):
            write_parquet(file, wanted, confirm)


def _labels_of(table: pa.Table) -> pa.Table:
    return table.select(range(table.column_names.index("trial")))


def _refuse_if_foreign(location: Location) -> None:
    if location.is_file():
        raise StoreError(f"{location} is a file. Choose a folder with -o.")
    names = [name for name in location.names() if not name.startswith(PRIVATE_PREFIX)]
    if manifest.NAME in names:
        read_manifest(location)
        for name in (TRIALS, PICTURES, STREAMS, FIGURES):
            (location / name).refuse_link()
    elif names:
        raise StoreError(
            f"{location} is not a result folder, and not empty (it holds {names[0]}). "
            "Choose another with -o."
        )
