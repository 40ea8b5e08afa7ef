"""Makes the report's sections on one and the same trial of several points, which it replays."""

import logging
import shlex
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from codec.metrics.catalogue import Metric
from jobs.analysis.comparison.overview import Overview, Row
from jobs.analysis.picture_delays import picture_delays
from jobs.analysis.replay import Replayer
from jobs.analysis.same_trial import Followed, common_trial
from jobs.store.folder import FIGURES
from jobs.store.manifest import StoredPoint
from jobs.store.samples import read_samples
from jobs.sweep.layers import flatten, selects
from simctl.plots.distribution import picture_delay_figure
from simctl.plots.examples import pictures_figure
from simctl.plots.timeline import timeline_figure
from simctl.report.left_out import LeftOut
from simctl.report.picture_means import mean_over_time
from simctl.report.section import Section
from simctl.report.video import video_of
from simctl.side_by_side.points import follow_all, labels_of
from simctl.tables import Table

logger = logging.getLogger(__name__)

_TITLE = "One trial, side by side"
_OF_DELAY = "Each picture's delay"
_VIDEO_FILE = "side-by-side.mp4"
_MAX_POINTS = 6
# Calls under congestion control are encoded again, up to this in all. It takes a few seconds.
_MAX_MACROBLOCKS = 1_500_000


def trial_sections(
    overview: Overview,
    rows: Sequence[Row],
    title: str,
    replayer_of: Callable[[Metric], Replayer],
    trial_limit: int | None,
) -> Iterator[Section]:
    """Yields the sections on these points, best first, in the condition that `title` describes."""
    stored = {point.point: point for point in overview.manifest.points}
    count, seconds = _affordable([stored[row["point"]] for row in rows[:_MAX_POINTS]])
    shown = rows[:count]
    samples = read_samples(overview.folder, trial_limit=trial_limit)
    replayer = replayer_of(overview.picture_metric)
    left_out = LeftOut()
    labels, replays, trials = [], [], []
    for label, row in zip(labels_of(overview, rows), shown, strict=False):
        with left_out.replaying(label):
            trial = common_trial(shown, samples, "median")
            replays.append(replayer.replay(stored[row["point"]], trial, samples.get(row["point"])))
            labels.append(label)
    for label, running in zip(labels, follow_all(labels, replays, seconds), strict=True):
        with left_out.replaying(label):
            trials.append(running.result())
    section = Section(_TITLE)
    file = overview.folder / FIGURES / _VIDEO_FILE
    file.delete()
    if trials:
        section.notes = [_note(rows, trials, title)]
        with left_out.replaying(", ".join(each.label for each in trials)):
            _add_video_and_figures(section, overview, trials, _command(overview, rows, trials))
    if section.video:
        (overview.folder / FIGURES).make_folder()
        file.write(section.video.mp4)
    section.warnings = left_out.warnings("pictures")
    for warning in section.warnings:
        logger.warning(warning)
    yield section
    if calls := [each for each in trials if each.timeline]:
        yield _delay_section(overview, calls, title)


def _affordable(points: Sequence[StoredPoint]) -> tuple[int, float | None]:
    """Returns how many of these points to show, and how many seconds if that is not all.

    Calls of different lengths are not alike anyway, so of those it rather shows two for longer.
    """
    adaptive = [
        (point.call_ms / 1000, point.pictures * point.macroblocks)
        for point in points
        if point.call_ms and point.pictures and point.macroblocks
        if selects(flatten({"congestion": point.settings.get("congestion")}), "congestion")
    ]
    if sum(macroblocks for _, macroblocks in adaptive) <= _MAX_MACROBLOCKS:
        return len(points), None
    if len(points) > 2 and len({point.call_ms for point in points}) > 1:
        return _affordable(points[:2])
    seconds = _MAX_MACROBLOCKS / sum(macroblocks / length for length, macroblocks in adaptive)
    return len(points), max(int(seconds), 1)


def _note(rows: Sequence[Row], trials: Sequence[Followed], title: str) -> str:
    trial = trials[0].replay.trial
    text = (
        f"This is trial {trial} of each{title and ', at '}{title}. It is the median by their "
        "mean PSNR, among the trials with any damage if there are such."
    )
    if len(trials) < len(rows):
        text += f" It shows {len(trials)} of the {len(rows)} points."
    if cut := [each.seconds for each in trials if each.replay.coded]:
        text += f" Only the first {max(cut):.0f} s are encoded again, to keep the report quick."
    if cut or len(trials) < len(rows):
        text += " The command under the video gives the rest."
    return text


def _command(overview: Overview, rows: Sequence[Row], trials: Sequence[Followed]) -> str:
    points = " ".join(f"--point {row['point'][:8]}" for row in rows[: 2 * _MAX_POINTS])
    # The page may be passed on, so it names no more of the path than lies below this folder.
    path, here = Path(overview.folder.path).absolute(), Path.cwd()
    folder = shlex.quote(str(path.relative_to(here)) if path.is_relative_to(here) else path.name)
    trial = trials[0].replay.trial
    return f"simctl replay {folder} --side-by-side {points} --trial {trial} -o trial.mp4"


def _add_video_and_figures(
    section: Section, overview: Overview, trials: Sequence[Followed], command: str
) -> None:
    section.video, poster = video_of(trials, command)
    points = [each.replay.point for each in trials]
    means = mean_over_time(overview.folder, points, trials[0].replay.metric.column)
    section.figures.append(timeline_figure(trials, means))
    if not any(each.timeline for each in trials):
        section.figures.append(pictures_figure(trials, poster.seconds, poster.seen))


def _delay_section(overview: Overview, calls: Sequence[Followed], title: str) -> Section:
    delays, count = picture_delays(overview.folder, calls)
    basis = f"the same {count} calls of each" if count > 1 else "just one call of each"
    if count == 1 and any(each.replay.coded for each in calls):
        basis += ", as far as it is drawn above"
    caption = f"Each picture's time from capture to screen{title and ', at '}{title}, in {basis}."
    by_label = {each.label: values for each, values in zip(calls, delays, strict=True)}
    usual = [np.unique(each[np.isfinite(each)]) for each in delays]
    if all(len(each) <= 1 for each in usual):
        # Under a deadline a picture has that delay or is never shown, which needs no plot.
        rows = [
            [label, f"{shown[0]:.0f}" if len(shown) else "-", f"{100 * np.isnan(own).mean():.1f}"]
            for (label, own), shown in zip(by_label.items(), usual, strict=True)
        ]
        table = Table(["", "delay (ms)", "never shown (%)"], rows, {1, 2})
        return Section(_OF_DELAY, tables=[table], legend=[caption])
    scheme_of = {row["point"]: overview.schemes.index(row["scheme"]) for row in overview.rows}
    schemes = [scheme_of[each.replay.point] for each in calls]
    return Section(_OF_DELAY, figures=[picture_delay_figure(by_label, caption, schemes)])
