"""Tells the packets of RTP and SRT that came at their first sending from those that were resent."""

import numpy as np

from channel.arrays import Integers, Records
from channel.traces.headers import RESENT
from channel.traces.sequence import unwrapped

# A packet that at most this many have overtaken is put down to reordering, as in TCP.
_USUAL_REORDERING = 3


def first_sendings(packets: Records, modulus: int, nacks: Records) -> tuple[Integers, str]:
    """Returns the unwrapped numbers that arrived when first sent, and any notice.

    SRT marks what it resends. An RTP packet was resent if it was overtaken, and came no more often
    than NACKs asked for it: a further copy would be the original.
    """
    numbers = unwrapped(packets["number"].astype(np.int64) % RESENT, modulus)
    resent = packets["number"] >= RESENT
    highest = np.maximum.accumulate(numbers)
    so_far = highest[np.searchsorted(packets["position"][:-1], nacks["position"])]
    asked = np.sort(np.r_[so_far + (nacks["number"] - so_far).astype(np.int16), numbers[resent]])
    late = np.flatnonzero((numbers < highest) & (modulus < RESENT))
    # A copy of a packet that came in order is not late.
    late = late[highest[highest.searchsorted(numbers[late])] != numbers[late]]
    _, which, copies = np.unique(numbers[late], return_inverse=True, return_counts=True)
    requests = asked.searchsorted(numbers[late], "right") - asked.searchsorted(numbers[late])
    resent[late] = copies[which] <= requests
    numbers, notice, behind = numbers[~resent], "", highest[late] - numbers[late]
    if count := np.sum((behind > _USUAL_REORDERING) & (requests == 0)):
        notice += f" {count:,} packets came late. No NACK shows that they were resent, so they do "
        notice += "not count as lost. To be sure, capture both directions, with RTCP in the clear."
    if 2 * (count := np.isin(asked, numbers).sum()) > len(asked):
        notice += f" {count:,} requests to resend are for packets that are here, and not counted "
        notice += "as lost. If this is the sender's capture, make one at the receiver."
    return numbers, notice
