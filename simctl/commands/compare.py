"""`simctl compare` prints paired differences between schemes."""

from typing import Annotated, Literal

import typer

from codec.metrics.catalogue import Metric
from simctl.commands.arguments import (
    METRIC_NAMES,
    Baseline,
    BestOver,
    FormatOption,
    MeanOver,
    Results,
)
from simctl.doubts import doubts_about_comparison
from simctl.tables import calls_table, comparison_table, curve_table, explanations
from simctl.terminal.messages import counted, say
from simctl.terminal.tables import OutputFormat, print_aligned, print_data


def compare(
    folder: Results,
    baseline: Baseline = None,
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
    """Print each scheme's difference from a baseline, paired trial by trial."""
    from jobs.analysis.comparison.averaging import averaged_over
    from jobs.analysis.comparison.overview import Overview
    from jobs.analysis.comparison.table import compare as compare_schemes
    from jobs.base.location import Location

    overview = averaged_over(Overview.of(Location.of(folder), metric or "psnr"), mean_over or ())
    table = compare_schemes(overview, baseline, metric or "psnr", best_over or (), rate or "wire")
    curves = curve_table(table)
    if rate and not curves:
        raise typer.BadParameter(
            "--rate acts only on a metric of quality, where a quantiser or a bit rate is swept."
        )
    printed, metrics = comparison_table(table), list[Metric]()
    if overview.manifest.has_calls and not metric and form is OutputFormat.TABLE:
        printed, metrics = calls_table(table)
    cells = ", each difference with its 95 % interval" if metrics else ""
    say(f"Against {overview.scheme(baseline)}{cells}:")
    if form is not OutputFormat.TABLE:
        print_data(form, table.column_names, table.to_pylist())
    else:
        print_aligned(*printed)
        for sentence in explanations(printed, bool(mean_over)):
            say(sentence)
        if curves:
            print()
            print_aligned(*curves)
        elif alone := table["baseline_point"].null_count:
            lacking = counted(alone, "point")
            say(f"Note: the baseline lacks the values of {lacking}. See --best-over.")
    for doubt in doubts_about_comparison(table, metrics):
        say(f"Note: {doubt}")
