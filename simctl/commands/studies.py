"""`simctl studies` lists the built-in sweeps, and `simctl init` copies one out."""

from pathlib import Path
from typing import Annotated

import typer

from simctl.commands import completion
from simctl.studies import GROUPS, STUDIES, description, stated_time
from simctl.terminal.tables import print_aligned


def studies() -> None:
    """List the sweeps that come with simctl, by question and by publication."""
    rows = []
    for title, names in GROUPS.items():
        rows.append([title])
        for name in names:
            rows.append([name, stated_time(name).replace(", estimated", "*"), description(name)])
    notes = [
        "Times are on two cores, and * is an estimate.",
        "`simctl init STUDY` copies one to edit.",
    ]
    print_aligned(["study", "time", "shows"], rows, notes=notes)


def init(
    study: Annotated[
        str, typer.Argument(help="Which study to start from.", autocompletion=completion.studies)
    ] = "quickstart",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", show_default="STUDY.yaml")
    ] = None,
) -> None:
    """Copy a study into a file of your own, to edit."""
    if study not in STUDIES:
        raise typer.BadParameter(f"There is no study {study}. There are: {', '.join(STUDIES)}.")
    output = output or Path(f"{study}.yaml")
    try:
        with output.open("xb") as file:
            file.write(STUDIES[study].read_bytes())
    except FileExistsError:
        raise typer.BadParameter(f"{output} exists already. Name another with -o.") from None
    print(output)
