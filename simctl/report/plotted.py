"""Makes the report's sections of plots: distributions over trials, and curves over swept keys."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.overview import RATE_COLUMNS, Overview, Row, grouped
from jobs.store.samples import Sample
from jobs.sweep.call_metrics import DELAY_P95, FROZEN_TIME, STALL_TIME
from simctl.plots.curves import quality_figure
from simctl.plots.delay import delay_figure
from simctl.plots.distribution import distribution_figure
from simctl.plots.style import MAX_PANELS, Captioned, evenly
from simctl.plots.units import described
from simctl.report.section import Section
from simctl.report.selection import Selection

# A panel of quality against delay holds all the values of these keys, since they set the delay.
_KEYS_OF_DELAY = ("playout_latency", "playout_buffer")
# More would take long to draw, and longer to read.
_MAX_PANELS_IN_ALL = 30


def distribution_section(points: Overview, selection: Selection) -> Section:
    """Returns the section on how quality, stalls and delay vary from trial to trial."""
    contest, conditions = selection.contest, selection.by_scheme()
    rows = [row for own in conditions.values() for row in own]
    metrics = [points.main_metric]
    if points.manifest.has_calls:
        further = (_of_freezing(rows), DELAY_P95)
        metrics += [each for each in further if _varies(rows, contest.samples(each))]
    figures = [
        distribution_figure(points, conditions, contest.samples(metric), metric)
        for metric in dict.fromkeys(metrics)
    ]
    limit = contest.trial_limit
    notes = [f"These are each point's first {limit:,} trials."] if limit else []
    return Section("From trial to trial", notes, figures)


def curve_section(means: Overview, best_over: Collection[str]) -> Section:
    """Returns the section on quality and stalls against each swept key, rate and delay."""
    main = means.main_metric.column
    measured = (means.metric(each.name) for each in means.manifest.sweep.measured)
    qualities = list(dict.fromkeys([main, *measured]))
    keys = means.varying([key for key in means.keys if key not in best_over])
    metrics = list(qualities)
    if means.manifest.has_calls and any(row[FROZEN_TIME.column] for row in means.rows):
        metrics.append(_of_freezing(means.rows).column)
    wanted = [(x, metric, main) for x in keys or ["scheme"] for metric in dict.fromkeys(metrics)]
    if not set(keys).isdisjoint(RATE_COLUMNS):
        wanted += [("kbps_wire", metric, metric) for metric in qualities]
    # Each figure gets whole rows of panels.
    most = min(max(_MAX_PANELS_IN_ALL // len(wanted) // 3 * 3, 3), MAX_PANELS)
    figures = [
        quality_figure(means, x, metric, best_over, chosen_by, most_panels=most)
        for x, metric, chosen_by in wanted
    ]
    if means.manifest.has_calls and len({row[DELAY_P95.column] for row in means.rows}) > 1:
        figures.append(_quality_against_delay(means.best_over(best_over, main), keys, most))
    return Section("Over the sweep", figures=figures)


def _quality_against_delay(best: Overview, keys: Sequence[str], most: int) -> Captioned:
    panel_keys = [key for key in keys if key not in (*_KEYS_OF_DELAY, *best.scheme_keys)]
    groups = grouped(best.rows, panel_keys)
    shown = evenly(list(groups), most)
    conditions = {described(best, panel_keys, values): groups[values] for values in shown}
    return delay_figure(best, conditions, best.picture_metric)


def _of_freezing(rows: Sequence[Row]) -> Metric:
    """Returns the time in stalls, unless most of the freezing is too short to count as such."""
    stalled, frozen = (sum(r[m.column] or 0 for r in rows) for m in (STALL_TIME, FROZEN_TIME))
    return STALL_TIME if 10 * stalled >= frozen else FROZEN_TIME


def _varies(rows: Sequence[Row], samples: Mapping[str, Sample]) -> bool:
    return any(np.ptp(samples[row["point"]].values) for row in rows if row["point"] in samples)
