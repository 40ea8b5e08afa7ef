"""Chooses, labels and replays the points that stand side by side, and writes them to a file."""

import os
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from codec.video.mp4 import write_mp4
from jobs.analysis.comparison.overview import Overview, Row, values_of
from jobs.analysis.replay import Choice, Replay, Replayer
from jobs.analysis.same_trial import Followed, common_trial, follow
from jobs.base.errors import StoreError
from jobs.store.manifest import find_point
from jobs.store.samples import read_samples
from jobs.sweep.call_metrics import is_neutral
from simctl.files import check_output, whole_file
from simctl.plots.timeline import timeline_figure
from simctl.plots.units import described
from simctl.side_by_side.grid import Grid

_LARGEST_SIDE = 3840


def labels_of(overview: Overview, rows: Sequence[Row]) -> list[str]:
    """Names each point by its scheme, and by the swept values that tell it from the others."""
    keys = overview.varying(overview.keys, rows)
    names_schemes = len(overview.schemes) > 1 or not keys
    labels = []
    for row in rows:
        own = [key for key in keys if row[key] is not None]
        parts = row["scheme"] * names_schemes, described(overview, own, values_of(row, own))
        labels.append(", ".join(filter(None, parts)) or row["scheme"])
    return labels


def follow_all(
    labels: Sequence[str], replays: Sequence[Replay], seconds: float | None = None
) -> list[Future[Followed]]:
    """Runs the trials in threads, since the codecs release the GIL, and waits for them all."""
    # A user's plug-in need not be fit for threads.
    has_plugins = any(each.settings.plugins or each.metric.plugin for each in replays)
    with ThreadPoolExecutor(1 if has_plugins else os.cpu_count()) as pool:
        return [pool.submit(follow, *pair, seconds) for pair in zip(labels, replays, strict=True)]


def write_side_by_side(
    overview: Overview,
    path: Path,
    points: Sequence[str],
    choice: Choice,
    trust_plugins: bool = False,
    mark: bool = False,
) -> list[Followed]:
    """Writes one trial of several points as an MP4 video, or its time lines as PDF or PNG.

    A single point stands for its condition. `mark` outlines what was concealed in the video.
    """
    check_output(path, (".mp4", ".pdf", ".png"))
    form = path.suffix.lower().removeprefix(".")
    if mark and form in ("pdf", "png"):
        raise StoreError(f"Only a video can have its concealed areas marked, and not {path}.")
    rows = _rows_named(overview, points) if len(points) > 1 else _condition(overview, points)
    samples = read_samples(overview.folder)
    trial = common_trial(rows, samples, choice)
    stored = {point.point: point for point in overview.manifest.points}
    replayer = Replayer(overview.folder, overview.manifest, {}, trust_plugins)
    replays = [replayer.replay(stored[r["point"]], trial, samples.get(r["point"])) for r in rows]
    check_output(path, (path.suffix.lower(),), *replays[-1].inputs)
    trials = [each.result() for each in follow_all(labels_of(overview, rows), replays)]
    with whole_file(path) as file:
        if form in ("pdf", "png"):
            file.write(timeline_figure(trials).figure.rendered(form))
        else:
            grid = Grid(trials, _LARGEST_SIDE)
            pictures = (frame.pixels for frame in grid.frames(outlines=mark))
            write_mp4(file, grid.size, grid.frame_rate, grid.display, pictures)
    return trials


def _rows_named(overview: Overview, points: Sequence[str]) -> list[Row]:
    by_id = {row["point"]: row for row in overview.rows}
    names = [find_point(overview.manifest, each, overview.folder).point for each in points]
    for name in (name for name in names if name not in by_id):
        raise StoreError(f"Point {name} has no trials yet.")
    return [by_id[name] for name in dict.fromkeys(names)]


def _condition(overview: Overview, points: Sequence[str]) -> list[Row]:
    """Returns the point that is named, and each other scheme's best one with its swept values."""
    overview.scheme(None)  # This raises if the folder has no trials.
    keys = overview.varying(key for key in overview.keys if key not in overview.scheme_keys)
    named = _rows_named(overview, points or [""] * bool(keys))
    metric = overview.quality_metric if is_neutral(overview.main_metric) else overview.main_metric
    best = overview.best_over(overview.scheme_keys, metric.column).rows
    values = values_of((named or best)[0], keys)
    beside = [row for row in best if values_of(row, keys) == values]
    return list({row["scheme"]: row for row in (*beside, *named)}.values())
