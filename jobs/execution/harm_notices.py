"""Says which schemes are harmed with nothing lost on the channel, once for each cause."""

import logging
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from jobs.sweep.document import DEFAULT_SCHEME
from jobs.trials.harm import Cause, Harm
from jobs.trials.point import Point

logger = logging.getLogger(__name__)


def warn_of_harms(harms: Mapping[Point, Sequence[Harm]]) -> None:
    """Logs a warning for each cause, which names the schemes that it strikes."""
    for cause in Cause:
        shares = defaultdict(list)
        for point, found in harms.items():
            if own := [each.share for each in found if each.cause is cause]:
                shares[point.scheme].append(max(own))
        if not shares:
            continue
        all_shares = [share for each in shares.values() for share in each]
        where = f" at {len(all_shares)} of {len(harms)} points" * (len(harms) > 1)
        if list(shares) != [DEFAULT_SCHEME]:
            where += f" ({', '.join(sorted(shares))})"
        logger.warning(
            "Even with nothing lost on the channel, %s%d %% of the pictures%s %s.",
            "up to " * (len(all_shares) > 1),
            math.ceil(100 * max(all_shares)),
            where,
            cause,
        )
