"""Says which points are harmed with nothing lost on the channel, once for each cause."""

import logging
import math
from collections.abc import Mapping, Sequence

from jobs.analysis.written import places
from jobs.sweep.labels import labels_of
from jobs.trials.harm import Cause, Harm
from jobs.trials.point import Point

logger = logging.getLogger(__name__)


def warn_of_harms(harms: Mapping[Point, Sequence[Harm]], swept_keys: Sequence[str]) -> None:
    """Logs a warning for each cause, which says where it strikes."""
    for cause in Cause:
        shares = {
            point.id: max(own)
            for point, found in harms.items()
            if (own := [each.share for each in found if each.cause is cause])
        }
        if not shares:
            continue
        labels = {p.id: {"scheme": p.scheme, **labels_of(p.settings, swept_keys)} for p in harms}
        logger.warning(
            "Even with nothing lost on the channel, %s%d %% of the pictures %s %s.",
            "up to " * (len(shares) > 1),
            math.ceil(100 * max(shares.values())),
            places(shares, labels),
            cause,
        )
