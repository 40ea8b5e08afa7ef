from typing import Annotated

import typer

from simctl.commands.arguments import Results
from simctl.terminal.tables import Format, print_csv, print_json


def summary(
    folder: Results,
    form: Annotated[
        Format, typer.Option("--format", help="CSV and JSON have every column.")
    ] = Format.TABLE,
) -> None:
    """Print a row for each point, from the trials stored so far."""
    from jobs.location import Location
    from jobs.summary import summarise
    from simctl.terminal.summary import print_summary

    table = summarise(Location.of(folder))
    if form is Format.CSV:
        print_csv(table.column_names, table.to_pylist())
    elif form is Format.JSON:
        print_json(table.to_pylist())
    else:
        print_summary(table)
