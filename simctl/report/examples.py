"""Replays a point's median and worst trials, and keeps what the report shows of them."""

from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from codec.base.arrays import Floats
from codec.metrics.catalogue import PSNR, Metric
from codec.metrics.scores import meter_for
from codec.model.decoding import DisplayedPicture
from codec.video.mp4 import as_rgb
from jobs.analysis.replay import QUANTILES, Replay, Replayer
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store.manifest import StoredPoint
from jobs.store.parts import PICTURES, Parts
from jobs.store.samples import Sample
from jobs.sweep.call_metrics import is_neutral
from simctl.plots.examples import Example, Still

MEAN_OF_TRIALS = 1000


def example_of(
    replayer: Replayer,
    point: StoredPoint,
    metric: Metric,
    samples: Mapping[Metric, Sample],
    mean: Floats | None,
) -> Example:
    """Replays the trials of a point that are the worst and the median by `metric`.

    If it is not known which way that is better, they are chosen by PSNR.

    `samples` has its trials' values of that metric and of PSNR. `mean` is from `mean_over_time`.
    """
    ranking = PSNR if is_neutral(metric) else metric

    def replay_of(rank: str) -> Replay:
        share = 1 - QUANTILES[rank] if ranking.less_is_better else QUANTILES[rank]
        return replayer.replay(point, samples[ranking].ranked(share), samples[PSNR])

    replay = replay_of("worst")
    picture, worst = _still(replay, None)
    clean = replay.clean_quality(metric)
    _, median = _still(replay_of("median"), picture)
    clip = replay.source
    source = as_rgb(clip.pictures[picture], clip)
    frame_rate = float(clip.frame_rate)
    pixel_aspect = float(clip.display.pixel_aspect)
    return Example(
        point.scheme, frame_rate, pixel_aspect, picture, source, clean, median, worst, mean
    )


def _still(replay: Replay, wanted: int | None) -> tuple[int, Still]:
    """Returns a picture with its number: the one `wanted`, or else the worst concealed one."""
    source, metric = replay.source, replay.metric
    meter = replay.new_meter()
    scored = set(np.arange(len(source.pictures))[meter.scored].tolist())
    further = None if metric == PSNR else meter_for(metric, source, 1)

    def priority(entry: tuple[int, DisplayedPicture]) -> tuple[bool, bool, bool, float]:
        number, shown = entry
        meter(shown.pixels)
        if further:
            further.add(number, source.pictures[number], shown.pixels[np.newaxis], source.size)
        return number == wanted, number in scored, len(shown.concealed) > 0, meter.errors[-1]

    number, shown = max(enumerate(replay.shown()), key=priority)
    if replay.differs(meter.mean_psnr):
        raise StoreError(
            f"Trial {replay.trial} of point {replay.point} does not replay to its row."
        )
    rgb = as_rgb(shown.pixels, source)
    quality = further.finish()[0] if further else meter.psnr
    return number, Still(replay.trial, quality, rgb, replay.holes(shown.concealed))


def mean_over_time(folder: Location, points: Collection[str], column: str) -> dict[str, Floats]:
    """Returns each point's mean of `column` for each picture, if pictures were recorded."""
    parts = Parts(folder / PICTURES).read(["point", "trial", "picture", column], MEAN_OF_TRIALS)
    wanted = pc.field("point").isin(list(points))
    if not (tables := [table.filter(wanted) for table in parts]):
        return {}
    frame = pa.concat_tables(tables).to_pandas()
    means = frame.groupby(["point", "picture"])[column].mean()
    return {point: np.asarray(means[point]) for point in frame.point.unique()}
