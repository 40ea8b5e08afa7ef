"""`simctl schema` prints the JSON Schema of a sweep, or the reference of its keys."""

import json
from typing import Annotated

import typer


def schema(
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print tables of every key and method instead.")
    ] = False,
) -> None:
    """Print a JSON Schema of the sweep file, for an editor's hints and checks."""
    from jobs.sweep.schema import sweep_schema
    from simctl.key_reference import key_reference

    print(key_reference() if markdown else json.dumps(sweep_schema(), indent=1))
