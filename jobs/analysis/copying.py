"""Copies a result folder, for example from object storage to a local disk."""

import re

from jobs.analysis.summary import summarise
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store.answer import read_answer, write_answer
from jobs.store.folder import FIGURES, PLUGINS, REPORT, SUMMARY
from jobs.store.manifest import read_manifest, write_manifest
from jobs.store.parts import PICTURES, PREDICTIONS, TRIALS, write_parquet
from jobs.store.streams import STREAMS


def copy_results(source: Location, target: Location) -> None:
    """Copies the result folder `source` to `target`, which must be empty or absent.

    The manifest is written first, so an interrupted copy is a valid result folder that lacks some
    rows. The summary is computed anew from the rows that were copied.
    """
    original = read_manifest(source)
    if target.is_file() or target.names():
        raise StoreError(f"{target} is not empty. Choose another folder with -o.")
    target.make_folder()
    write_manifest(target, original)
    for name in (PLUGINS, STREAMS, PICTURES, TRIALS, PREDICTIONS):
        _copy_files(source / name, target / name)
    if answer := read_answer(source):
        write_answer(target, answer)
    write_parquet(target / SUMMARY, summarise(target))
    if (source / REPORT).is_file():
        _copy_files(source / FIGURES, target / FIGURES)
        (target / REPORT).write((source / REPORT).read())


def _copy_files(source: Location, target: Location) -> None:
    """Copies the files directly inside `source`, skipping any whose name is not plain.

    Object storage allows any name, even one that would lead out of a local folder.
    """
    plain = (name for name in source.names() if re.fullmatch(r"\w[\w.-]*", name))
    if names := [name for name in plain if (source / name).is_file()]:
        target.make_folder()
    for name in names:
        (target / name).write((source / name).read())
