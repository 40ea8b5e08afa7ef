"""Reads the mean quality of each picture, which the report draws beside that of one trial."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from codec.base.arrays import Floats
from jobs.base.location import Location
from jobs.store.parts import PICTURES, Parts

MEAN_OF_TRIALS = 1000


def mean_over_time(folder: Location, points: Collection[str], column: str) -> dict[str, Floats]:
    """Returns each point's mean of `column` for each picture, if pictures were recorded."""
    parts = Parts(folder / PICTURES).read(["point", "trial", "picture", column], MEAN_OF_TRIALS)
    wanted = pc.field("point").isin(list(points))
    if not (tables := [table.filter(wanted) for table in parts]):
        return {}
    frame = pa.concat_tables(tables).to_pandas()
    means = frame.groupby(["point", "picture"])[column].mean()
    return {point: np.asarray(means[point]) for point in frame.point.unique()}
