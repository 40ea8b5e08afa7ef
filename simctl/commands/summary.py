"""`simctl summary` prints a row for each point."""

from simctl.commands.arguments import BestOver, FormatOption, MainMetric, MeanOver, Results
from simctl.terminal.tables import OutputFormat


def summary(
    folder: Results,
    form: FormatOption = OutputFormat.TABLE,
    best_over: BestOver = None,
    mean_over: MeanOver = None,
    metric: MainMetric = None,
) -> None:
    """Print a row for each point, from the trials stored so far."""
    from jobs.analysis.comparison.averaging import averaged_over
    from jobs.analysis.comparison.overview import Overview
    from jobs.base.location import Location
    from simctl.answer import print_answer
    from simctl.printout import summary_printout

    overview = averaged_over(Overview.of(Location.of(folder), metric), mean_over or ())
    summary_printout(overview, form, best_over or ()).show()
    if form is OutputFormat.TABLE:
        print_answer(overview.folder)
