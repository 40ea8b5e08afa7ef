"""Tells which points of a sweep with `predictions` will run plain trials, and why."""

import logging
from collections import defaultdict
from collections.abc import Sequence

from jobs.base.errors import SweepError
from jobs.sweep.run_settings import RunSettings
from jobs.trials.point import Point
from jobs.trials.predictions.choice import NEEDLESS, why_plain

logger = logging.getLogger(__name__)


def check_predictions(run: RunSettings, points: Sequence[Point]) -> None:
    """Notes each reason for plain trials. Raises if `trials: 0` would leave a point nothing."""
    schemes = defaultdict(list)
    for point in points if run.predictions else ():
        if reason := why_plain(point, run.is_thrifty):
            schemes[reason].append(point.scheme)
    for reason, names in schemes.items():
        share = f"{len(names):,} of {len(points):,} points"
        if len({point.scheme for point in points}) > 1:
            share += f" ({', '.join(dict.fromkeys(names))})"
        if not run.trials and reason not in NEEDLESS:
            raise SweepError(f"trials is 0, but {share} cannot be predicted: {reason}.")
        count = "" if run.trials else f"{run.predictions:,} "
        logger.warning("At %s, %splain trials run, and no predictions: %s.", share, count, reason)
