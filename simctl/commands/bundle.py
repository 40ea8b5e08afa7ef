"""`simctl bundle` packs the code and its versions for a cluster."""

from pathlib import Path
from typing import Annotated

import typer


def bundle(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The one that cluster.yaml names.")
    ] = Path("simctl-bundle"),
) -> None:
    """Write this very simctl, and its packages' versions, for a cluster's nodes to install."""
    from jobs.cluster.bundle import write_bundle

    write_bundle(output)
    print(output)
