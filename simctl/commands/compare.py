"""`simctl compare` prints paired differences between schemes."""

from typing import Annotated, Literal

import typer

from jobs.sweep.call_metrics import AnyMetricName
from simctl.commands.arguments import (
    METRIC_NAMES,
    Baseline,
    BestOver,
    FormatOption,
    MeanOver,
    Results,
)
from simctl.doubts import doubts_about_comparison
from simctl.tables import comparison_table, curve_table
from simctl.terminal.messages import counted, say
from simctl.terminal.tables import OutputFormat, print_aligned, print_data


def compare(
    folder: Results,
    baseline: Baseline = None,
    best_over: BestOver = None,
    mean_over: MeanOver = None,
    metric: Annotated[
        AnyMetricName,
        typer.Option(metavar="NAME", help=f"Any that the sweep measured: {METRIC_NAMES}."),
    ] = "psnr",
    rate: Annotated[
        Literal["wire", "source"] | None,
        typer.Option(help="The rate that BD-rate and BD-PSNR take.", show_default="wire"),
    ] = None,
    form: FormatOption = OutputFormat.TABLE,
) -> None:
    """Print each scheme's difference from a baseline, paired trial by trial."""
    from jobs.analysis.comparison.averaging import averaged_over
    from jobs.analysis.comparison.overview import Overview
    from jobs.analysis.comparison.table import compare as compare_schemes
    from jobs.base.location import Location

    overview = averaged_over(Overview.of(Location.of(folder)), mean_over or ())
    table = compare_schemes(overview, baseline, metric, best_over or (), rate or "wire")
    curves = curve_table(table)
    if rate and not curves:
        raise typer.BadParameter("--rate acts only where a quantiser or a bit rate is swept.")
    say(f"Against {overview.scheme(baseline)}:")
    if form is not OutputFormat.TABLE:
        print_data(form, table.column_names, table.to_pylist())
    else:
        print_aligned(*comparison_table(table))
        if curves:
            print()
            print_aligned(*curves)
        elif alone := table["baseline_point"].null_count:
            lacking = counted(alone, "point")
            say(f"Note: the baseline lacks the values of {lacking}. See --best-over.")
    for doubt in doubts_about_comparison(table):
        say(f"Note: {doubt}")
