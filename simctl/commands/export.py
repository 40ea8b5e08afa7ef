"""`simctl export` writes rows as CSV."""

import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from simctl.commands.arguments import Results
from simctl.files import check_output, whole_file
from simctl.terminal.messages import counted, say

# Excel and LibreOffice drop what follows. The header takes one of them.
_SPREADSHEET_ROWS = 1 << 20


class TableName(StrEnum):
    TRIALS = "trials"
    PICTURES = "pictures"
    PREDICTIONS = "predictions"


def export(
    folder: Results,
    table: Annotated[
        TableName,
        typer.Option("--rows", help="A row for each trial, picture of a trial or prediction."),
    ] = TableName.TRIALS,
    point: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Only this point: its id, or the first letters of that."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.csv", show_default="standard output"),
    ] = None,
) -> None:
    """Write the rows of a table as CSV, in the order of points and trials."""
    import pyarrow.compute as pc

    from jobs.base.errors import StoreError
    from jobs.base.location import Location
    from jobs.store.manifest import find_point, read_manifest
    from jobs.store.ordered import rows_in_order
    from jobs.store.parts import Parts
    from simctl.csv_rows import write_csv

    location = Location.of(folder)
    manifest = read_manifest(location)
    if output:
        check_output(output, (".csv",), *(Path(each.origin) for each in manifest.inputs.values()))
    if table is TableName.PICTURES and not manifest.sweep.measures.pictures:
        raise StoreError(f"{location} has no rows of pictures: its sweep needs record: pictures.")
    labels = manifest.label_table()
    if point:
        labels = labels.filter(pc.field("point") == find_point(manifest, point, location).point)
    with whole_file(output) if output else nullcontext(sys.stdout.buffer) as file:
        rows = write_csv(file, rows_in_order(Parts(location / table), labels))
        if not rows:
            raise StoreError(
                f"{location} has no {table}{f' of point {point}' if point else ''} yet."
            )
    if output:
        say(f"Wrote {output}: {counted(rows, 'row')}.")
    if rows >= _SPREADSHEET_ROWS:
        say(
            f"Note: a spreadsheet shows only the first {_SPREADSHEET_ROWS - 1:,} rows. "
            "--point gives one point's."
        )
