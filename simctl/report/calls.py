"""Makes the report's sections on calls over a network: delay, stalls, and single calls."""

from collections.abc import Collection, Mapping, Sequence

from jobs.analysis.comparison.overview import Overview, Row, grouped
from jobs.store.samples import read_samples
from jobs.sweep.call_metrics import DELAY_P50, DELAY_P95, FROZEN_TIME, STALL_TIME
from simctl.plots.curves import quality_figure
from simctl.plots.delay import delay_figure
from simctl.plots.distribution import distribution_figure
from simctl.plots.style import MAX_PANELS, evenly
from simctl.plots.units import described
from simctl.report.section import Section

# A panel of quality against delay holds all the values of these keys, since they set the delay.
_KEYS_OF_DELAY = ("playout_latency", "playout_buffer")


def trade_section(means: Overview, keys: Sequence[str], best_over: Collection[str]) -> Section:
    """Returns the section on quality against delay, and on stalls against each swept key."""
    best = means.best_over(best_over, means.main_metric.column)
    panel_keys = [key for key in keys if key not in (*_KEYS_OF_DELAY, *means.scheme_keys)]
    groups = grouped(best.rows, panel_keys)
    conditions = {
        described(means, panel_keys, values): groups[values]
        for values in evenly(list(groups), MAX_PANELS)
    }
    figures = [delay_figure(best, conditions, means.picture_metric)]
    figures += [
        quality_figure(means, x, metric.column, best_over, means.main_metric.column)
        for x in keys or ["scheme"]
        for metric in (STALL_TIME, FROZEN_TIME)
        if metric != means.main_metric and any(row[metric.column] is not None for row in best.rows)
    ]
    notes = [
        "The W3C's stalls are only the gaps that are at least 150 ms longer than usual, and three "
        "times as long. The time with a picture overdue counts every gap, however short."
    ]
    return Section("Delay and stalls", notes, figures)


def distribution_section(
    overview: Overview, conditions: Mapping[str, Sequence[Row]], trial_limit: int | None
) -> Section:
    """Returns the section on how the delay varies from call to call."""
    figures = [
        distribution_figure(
            overview, conditions, read_samples(overview.folder, metric.column, trial_limit), metric
        )
        for metric in (DELAY_P50, DELAY_P95)
        if metric != overview.main_metric
    ]
    return Section("Distribution of delay", figures=figures)
