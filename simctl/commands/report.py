"""`simctl report` writes the HTML report."""

from typing import Annotated

import typer

from simctl.commands.arguments import (
    Baseline,
    BestOver,
    MainMetric,
    MeanOver,
    Results,
    TrustPlugins,
)


def report(
    folder: Results,
    baseline: Baseline = None,
    best_over: BestOver = None,
    mean_over: MeanOver = None,
    point: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="Show pictures at this point's swept values.",
            show_default="one of middling damage",
        ),
    ] = None,
    trust_plugins: TrustPlugins = False,
    metric: MainMetric = None,
) -> None:
    """Write DIR/report.html, which opens offline, and its figures as PDF and PNG."""
    from jobs.analysis.comparison.overview import Overview
    from jobs.base.location import Location
    from simctl.report.contents import Choices
    from simctl.report.page import write_report

    choices = Choices(baseline, best_over or (), mean_over or (), point, trust_plugins)
    print(write_report(Overview.of(Location.of(folder), metric), choices))
