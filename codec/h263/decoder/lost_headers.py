"""Works out, without parsing, what `Parser` would make of pictures whose headers were lost.

A picture's header is in its first segment. Without it, the other segments can still be parsed
once their frame id (GFID) has been seen beside a header (H.263, 5.2.5).
"""

from collections.abc import Sequence

import numpy as np

from codec.base.arrays import Flags
from codec.model.reference_order import ReferenceOrder


def can_parse(has_header: Flags, has_others: Flags) -> Flags:
    """Returns whether each picture's segments can be parsed. The first axis is the picture's.

    `has_header` says whether a picture's first segment arrived, and `has_others` whether any other
    did. A stream opens with an intra picture, so the first header is known even if it is lost.
    """
    knows_header = has_header.copy()
    knows_header[0] = True
    knows_frame_id = np.logical_or.accumulate(knows_header & has_others)
    parsable: Flags = knows_header | knows_frame_id
    return parsable


def parsable_segments(arrived: Flags) -> Flags:
    """Returns which segments arrived and can be parsed, indexed [picture, trial, segment]."""
    parsable = can_parse(arrived[:, :, 0], np.asarray(arrived[:, :, 1:].any(axis=2)))
    segments: Flags = arrived & parsable[:, :, np.newaxis]
    return segments


def assumed_orders(orders: Sequence[ReferenceOrder], has_header: Flags) -> list[ReferenceOrder]:
    """Returns the order that one receiver assumes for each reference list: that of its last header.

    >>> orders = [ReferenceOrder(lag) for lag in (0, 1, 2, 2)]
    >>> [each.lag for each in assumed_orders(orders, np.array([True, True, False, True]))]
    [0, 1, 1, 2]
    """
    last_header = np.maximum.accumulate(np.arange(len(orders)) * has_header)
    return [orders[number] for number in last_header.tolist()]
