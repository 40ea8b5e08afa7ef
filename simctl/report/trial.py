"""Makes the report's sections on single trials, which it replays."""

import logging
from collections.abc import Callable, Iterator, Sequence

from codec.metrics.catalogue import PSNR, Metric
from jobs.analysis.comparison.overview import Overview, Row
from jobs.analysis.replay import Replayer
from jobs.store.samples import read_samples
from jobs.sweep.call_metrics import STALL_TIME
from simctl.plots.examples import pictures_figure, time_figure
from simctl.plots.timeline import timeline_figure
from simctl.report.examples import example_of, mean_over_time
from simctl.report.left_out import LeftOut
from simctl.report.section import Section

logger = logging.getLogger(__name__)

_MAX_EXAMPLES = 6


def trial_sections(
    overview: Overview,
    rows: Sequence[Row],
    title: str,
    replayer_of: Callable[[Metric], Replayer],
    trial_limit: int | None,
) -> Iterator[Section]:
    """Yields the sections on these points, which meet the condition that `title` describes."""
    shown = rows[:_MAX_EXAMPLES]
    if overview.manifest.has_calls:
        yield _timeline_section(overview, replayer_of(PSNR), shown, title, trial_limit)
    metric = overview.picture_metric
    stored = {point.point: point for point in overview.manifest.points}
    means = mean_over_time(overview.folder, [row["point"] for row in shown], metric.column)
    replayer = replayer_of(metric)
    # A replay is checked against its row's PSNR, whatever the metric.
    by_metric = {m: read_samples(overview.folder, m.column, trial_limit) for m in {metric, PSNR}}
    examples = []
    left_out = LeftOut()
    for point in (row["point"] for row in shown):
        with left_out.replaying(stored[point].scheme):
            samples = {each: by_point[point] for each, by_point in by_metric.items()}
            examples.append(example_of(replayer, stored[point], metric, samples, means.get(point)))
    warnings = left_out.warnings("pictures")
    for warning in warnings:
        logger.warning(warning)
    if not examples:
        yield Section("Pictures", warnings=warnings)
        return
    notes = [f"These are the first {len(shown)} schemes."] if len(shown) < len(rows) else []
    yield Section("Quality over time", notes, [time_figure(examples, metric, title)])
    yield Section("Pictures", notes, [pictures_figure(examples, metric, title)], warnings=warnings)


def _timeline_section(
    overview: Overview, replayer: Replayer, rows: Sequence[Row], title: str, trial_limit: int | None
) -> Section:
    """Returns the section that follows one call of each of these points."""
    stalled = read_samples(overview.folder, STALL_TIME.column, trial_limit)
    quality = read_samples(overview.folder, trial_limit=trial_limit)
    stored = {point.point: point for point in overview.manifest.points}
    section = Section("One call")
    left_out = LeftOut()
    for row in (row for row in rows if row["point"] in stalled):
        point = row["point"]
        trial = stalled[point].ranked(0.5)
        timeline = None
        with left_out.replaying(row["scheme"]):
            timeline = replayer.replay(stored[point], trial, quality[point]).timeline()
        if timeline:
            words = ", ".join(filter(None, (row["scheme"], title, f"trial {trial}")))
            name = f"call-{len(section.figures) + 1}"
            section.figures.append(timeline_figure(timeline, name, words))
    section.warnings.extend(left_out.warnings("call"))
    return section
