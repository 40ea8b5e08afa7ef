"""Replays a point's median and worst trials, and keeps what the report shows of them."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from codec.base.arrays import Floats
from codec.metrics.quality import LumaMeter
from codec.model.decoding import DisplayedPicture
from codec.video.mp4 import as_rgb
from jobs.analysis.replay import Replay, Replayer
from jobs.base.errors import StoreError
from jobs.base.location import Location
from jobs.store.manifest import StoredPoint
from jobs.store.parts import PICTURES, Parts
from jobs.store.samples import Sample
from simctl.plots.examples import Example, Still

MEAN_OF_TRIALS = 1000


def example_of(
    replayer: Replayer, point: StoredPoint, sample: Sample, mean: Floats | None
) -> Example:
    """Replays a point's worst and median trials. `mean` is from `mean_over_time`."""
    replay = replayer.replay(point, "worst", sample)
    picture, worst = _still(replay, None)
    _, median = _still(replayer.replay(point, "median", sample), picture)
    clip = replay.source
    source = as_rgb(clip.pictures[picture], clip)
    clean = replay.clean_psnr_y()
    frame_rate = float(clip.frame_rate)
    pixel_aspect = float(clip.display.pixel_aspect)
    return Example(
        point.scheme, frame_rate, pixel_aspect, picture, source, clean, median, worst, mean
    )


def _still(replay: Replay, wanted: int | None) -> tuple[int, Still]:
    """Returns a picture with its number: the one `wanted`, or else the worst concealed one."""
    meter = LumaMeter(replay.source)

    def priority(entry: tuple[int, DisplayedPicture]) -> tuple[bool, bool, float]:
        number, shown = entry
        meter(shown.pixels)
        return number == wanted, len(shown.concealed) > 0, meter.errors[-1]

    number, shown = max(enumerate(replay.shown()), key=priority)
    if replay.differs(meter.mean_psnr):
        raise StoreError(
            f"Trial {replay.trial} of point {replay.point} does not replay to its row."
        )
    rgb = as_rgb(shown.pixels, replay.source)
    return number, Still(replay.trial, meter.psnr, rgb, replay.holes(shown))


def mean_over_time(folder: Location, points: Collection[str]) -> dict[str, Floats]:
    """Returns each point's mean PSNR for each picture, if pictures were recorded."""
    parts = Parts(folder / PICTURES).read(["point", "trial", "picture", "psnr_y"], MEAN_OF_TRIALS)
    wanted = pc.field("point").isin(list(points))
    if not (tables := [table.filter(wanted) for table in parts]):
        return {}
    frame = pa.concat_tables(tables).to_pandas()
    means = frame.groupby(["point", "picture"]).psnr_y.mean()
    return {point: np.asarray(means[point]) for point in frame.point.unique()}
