"""`simctl fetch` copies a result folder."""

from typing import Annotated

import typer

from simctl.commands.arguments import Results
from simctl.terminal.messages import say


def fetch(
    folder: Results,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="NEW", help="A new or empty folder, or URI.")
    ],
) -> None:
    """Copy a result folder, such as one in object storage."""
    from jobs.analysis.copying import copy_results
    from jobs.base.location import Location

    target = Location.of(output)
    copy_results(Location.of(folder), target)
    say(f"The results are in {target}")
