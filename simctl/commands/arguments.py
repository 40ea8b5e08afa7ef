"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simctl.commands.completion import folders, schemes, sweeps, swept_keys
from simctl.terminal.tables import OutputFormat

if TYPE_CHECKING:
    from jobs.sweep.settings import PointSettings

SweepName = Annotated[
    str,
    typer.Argument(metavar="SWEEP", help="A sweep file, or a study's name.", autocompletion=sweeps),
]
Results = Annotated[
    str, typer.Argument(metavar="DIR", help="A result folder, or its URI.", autocompletion=folders)
]
FormatOption = Annotated[
    OutputFormat,
    typer.Option(
        "--format", help="CSV and JSON have every column. Markdown and LaTeX are for a paper."
    ),
]
Baseline = Annotated[
    str | None,
    typer.Option(
        metavar="SCHEME",
        help="The scheme that the others are set against.",
        show_default="the first",
        autocompletion=schemes,
    ),
]
BestOver = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY",
        help="Keep only each scheme's best value of this swept key; may be given many times.",
        autocompletion=swept_keys,
    ),
]
METRIC_NAMES = (
    "psnr, ssim, vmaf, your own, or any other column of the trials, such as packet_loss or stall_ms"
)
MainMetric = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The metric that says which point is best, and whose interval is judged: "
        f"{METRIC_NAMES}.",
        show_default="that of the stopping rule, or psnr",
    ),
]
MeanOver = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY",
        help="Average over the traces or clips of this swept key; may be given many times.",
        autocompletion=swept_keys,
    ),
]
TrustPlugins = Annotated[
    bool,
    typer.Option(
        "--trust-plugins",
        help="Run the folder's plug-ins, even if you never have. Read them first.",
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key; may be given many times."),
]
JobsAddress = Annotated[
    str, typer.Option("--address", metavar="URL", help="The address of Ray's Jobs API.")
]
DEFAULT_JOBS_ADDRESS = "http://127.0.0.1:8265"


def settings_for(
    assignments: list[str] | None, *sections: str, codec: str | None = None
) -> "PointSettings":
    """Returns the settings that `--set` gives, for a command that uses only these sections."""
    from jobs.base.errors import SweepError
    from jobs.planning.inputs import Inputs
    from jobs.planning.plan import with_option_files
    from jobs.plugins.options import with_plugins_loaded
    from jobs.sweep.document import Document, assign
    from jobs.sweep.layers import is_within
    from jobs.sweep.validation import point_settings

    document = Document("", "")
    assign(document, assignments or ())
    settings = point_settings(document.base | ({"encoder.codec": codec} if codec else {}))
    given = [assignment.partition("=")[0].strip() for assignment in assignments or ()]
    for key in given:
        if not any(is_within(key, section) for section in sections):
            raise SweepError(
                f"{key} has no effect here. --set takes {' and '.join(sections)} keys."
            )
    if "source.path" in document.base:
        raise SweepError("source.path has no effect here: the clip is the first argument.")
    inputs = Inputs(str(Path.cwd()))
    return with_option_files(with_plugins_loaded(settings, inputs.script), inputs)
