"""Arguments that several commands share."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simctl.studies import STUDIES

if TYPE_CHECKING:
    from jobs.plan import Plan
    from jobs.sweep.settings import PointSettings

SweepName = Annotated[str, typer.Argument(metavar="SWEEP", help="A sweep file, or a study's name.")]
Results = Annotated[str, typer.Argument(metavar="DIR", help="A result folder, or its URI.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key; may be given many times."),
]
JobsAddress = Annotated[
    str, typer.Option("--address", metavar="URL", help="The address of Ray's Jobs API.")
]
DEFAULT_JOBS_ADDRESS = "http://127.0.0.1:8265"


def plan_for(sweep: str, assignments: list[str] | None) -> "Plan":
    """Validates the sweep, and reads its inputs."""
    from jobs.errors import SweepError
    from jobs.sweep.document import read_document
    from jobs.sweep.expansion import expand
    from jobs.sweep.validation import suggestion

    if Path(sweep).is_file():
        document = read_document(Path(sweep), assignments or ())
    elif sweep in STUDIES:
        document = replace(read_document(STUDIES[sweep], assignments or ()), folder=str(Path.cwd()))
    else:
        files = [str(file) for file in Path(sweep).parent.glob("*.y*ml")]
        raise SweepError(
            f"{sweep} is neither a file nor a study.{suggestion(sweep, [*files, *STUDIES])} "
            "`simctl studies` lists the studies."
        )
    expanded = expand(document)

    from jobs.plan import make_plan

    return make_plan(expanded)


def settings_for(assignments: list[str] | None, *sections: str) -> "PointSettings":
    """The settings that `--set` gives a command which acts on these sections alone."""
    from jobs.errors import SweepError
    from jobs.sweep.document import Document, assign
    from jobs.sweep.layers import is_within
    from jobs.sweep.validation import point_settings

    document = Document("", "")
    assign(document, assignments or ())
    settings = point_settings(document.base)
    given = [assignment.partition("=")[0].strip() for assignment in assignments or ()]
    for key in given:
        if not any(is_within(key, section) for section in sections):
            raise SweepError(
                f"{key} has no effect here. --set takes {' and '.join(sections)} keys."
            )
    if "source.path" in document.base:
        raise SweepError("source.path has no effect here: the clip is the first argument.")
    return settings
