"""`simctl compare` prints paired differences between schemes, or between a swept key's values."""

from typing import Annotated, Literal

import typer

from simctl.commands.arguments import METRIC_NAMES, BestOver, FormatOption, MeanOver, Results
from simctl.commands.completion import schemes, swept_keys
from simctl.terminal.tables import OutputFormat


def compare(
    folder: Results,
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The scheme that the others are set against, or the value of the --across key. "
            "KEY=VALUE says both.",
            show_default="the first",
            autocompletion=schemes,
        ),
    ] = None,
    across: Annotated[
        str | None,
        typer.Option(
            metavar="KEY",
            help="Compare the values of this swept key, within each scheme.",
            show_default="the schemes",
            autocompletion=swept_keys,
        ),
    ] = None,
    best_over: BestOver = None,
    mean_over: MeanOver = None,
    metric: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"Compare by this alone: {METRIC_NAMES}.",
            show_default="psnr, and for calls stalls and delay too",
        ),
    ] = None,
    rate: Annotated[
        Literal["wire", "source"] | None,
        typer.Option(help="The rate that BD-rate and BD-PSNR take.", show_default="wire"),
    ] = None,
    form: FormatOption = OutputFormat.TABLE,
) -> None:
    """Print how schemes, or a key's values, differ from a baseline, paired trial by trial."""
    from jobs.analysis.comparison.averaging import averaged_over
    from jobs.analysis.comparison.overview import Overview
    from jobs.base.location import Location
    from simctl.printout import comparison_printout

    overview = averaged_over(Overview.of(Location.of(folder), metric or "psnr"), mean_over or ())
    comparison_printout(overview, form, baseline, across, metric, best_over or (), rate).show()
