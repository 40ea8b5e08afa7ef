"""Opens a result folder for a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa

from jobs.errors import StoreError
from jobs.location import PRIVATE_PREFIX, Location
from jobs.plan import Plan
from jobs.store import manifest, parts
from jobs.store.coverage import stored_trials
from jobs.store.extension import extended, manifest_for
from jobs.store.lock import Confirm, exclusive
from jobs.store.manifest import read_manifest, write_manifest
from jobs.store.writer import RowWriter
from jobs.summary import summarise

SUMMARY = "summary.parquet"


@dataclass(frozen=True)
class ResultFolder:
    location: Location
    labels: pa.Table
    # What it held when it was opened.
    stored: dict[str, list[range]]
    confirm: Confirm

    def writer(self) -> RowWriter:
        # A summary that no longer matches the rows is worse than none.
        if (self.location / SUMMARY).is_file():
            (self.location / SUMMARY).delete()
        return RowWriter(self.location, self.labels, self.confirm)

    def write_summary(self) -> pa.Table:
        summary = summarise(self.location)
        self.confirm()
        parts.write_parquet(self.location / SUMMARY, summary)
        return summary


@contextmanager
def opened_for(plan: Plan, location: Location) -> Iterator[ResultFolder]:
    """Takes a new, an empty or an earlier run's folder, and keeps other runs out of it."""
    try:
        _refuse_if_foreign(location)
        location.make_folder()
    except OSError as error:
        raise StoreError(f"{location} cannot be used for results: {error}") from None
    with exclusive(location) as confirm:
        current, stored = manifest_for(plan), stored_trials(location)
        if stored:
            old = read_manifest(location)
            if strangers := stored.keys() - {point.point for point in old.points}:
                raise StoreError(
                    f"{location} has rows of point {min(strangers)}, which its manifest does not "
                    "list. Remove the files that came from another folder."
                )
            current = extended(old, stored, current, str(location))
        write_manifest(location, current)
        (location / parts.FOLDER).make_folder()
        location.delete_drafts()
        (location / parts.FOLDER).delete_drafts()
        labels = current.label_table()
        # Every time, not only on a change: the run before may have died halfway through it.
        for number in parts.part_numbers(location):
            parts.relabel(parts.part_file(location, number), labels)
        yield ResultFolder(location, labels, stored, confirm)


def _refuse_if_foreign(location: Location) -> None:
    if location.is_file():
        raise StoreError(f"{location} is a file. Choose a folder with -o.")
    names = [name for name in location.names() if not name.startswith(PRIVATE_PREFIX)]
    if manifest.NAME in names:
        read_manifest(location)
    elif names:
        raise StoreError(
            f"{location} is not a result folder, and not empty (it holds {names[0]}). "
            "Choose another with -o."
        )


def copy_results(source: Location, target: Location) -> None:
    """The copy is a whole result folder at every moment, though not yet with all the rows."""
    original = read_manifest(source)
    if target.is_file() or target.names():
        raise StoreError(f"{target} is not empty. Choose another folder with -o.")
    target.make_folder()
    write_manifest(target, original)
    (target / parts.FOLDER).make_folder()
    for number in parts.part_numbers(source):
        parts.part_file(target, number).write(parts.part_file(source, number).read())
    parts.write_parquet(target / SUMMARY, summarise(target))
