"""Works out which datagrams of MPEG-TS were lost. Each PID counts its own packets, modulo 16."""

import numpy as np

from channel.arrays import NO_POSITIONS, Integers, Records
from channel.transport_stream.sizes import NULL_PID, TS_PACKET_BYTES

_FARTHEST_REORDERING = 8
# Where the remainder is in doubt, a burst of three passes for one. It is rare only while pairs are.
_MAX_SHARE_OF_BURSTS = 0.1


def datagram_numbers(packets: Records) -> tuple[Integers, str]:
    """Numbers the datagrams so that the fewest are lost, with a notice; or says why it cannot."""
    starts = np.flatnonzero(np.diff(packets["position"], prepend=-1)).astype(np.int32)
    sizes, counters = np.diff(starts, append=len(packets)).astype(np.int32), packets["number"]
    if (sizes * TS_PACKET_BYTES != packets["size"][starts]).any():
        return NO_POSITIONS, " Its TS packets are cut: use tcpdump -s 0, and send pkt_size=1316."
    is_null = counters >> 4 == NULL_PID
    # The loss of mere padding cannot show, so its arrival must not count. Nor must a duplicate's.
    is_copy = counters == counters.take(np.arange(len(packets)) - sizes.repeat(sizes))
    is_copy &= (np.diff(sizes, prepend=0) == 0).repeat(sizes)
    kept = ~np.logical_and.reduceat(is_copy | is_null, starts)
    counted = np.flatnonzero(kept.repeat(sizes) & ~is_null).astype(np.int32)
    counted = counted[np.argsort((counters[counted] >> 4).astype(np.uint16), kind="stable")]
    datagrams = kept.cumsum(dtype=np.int32).repeat(sizes)[counted] - 1
    after, before, gaps = _gaps(counters[counted], datagrams)
    # A hole lies before a datagram. A rare PID's gap may belong to any hole since its last packet.
    is_sure, is_hole = before == after + 1, np.zeros(kept.sum(), np.bool_)
    is_hole[before[is_sure]] = True
    for last, first in sorted(np.c_[before, after + 1][~is_sure].tolist()):
        is_hole[last] |= not is_hole[first : last + 1].any()
    low, high, count = is_hole.cumsum()[after], is_hole.cumsum()[before], is_hole.sum()
    missing, full = np.bincount(low, gaps * (high - low == 1), count), int(sizes.max())
    bursts = np.maximum(np.ceil(missing / full), 1).astype(np.int64)
    covers = np.bincount(low, ~is_sure, count + 1) - np.bincount(high, ~is_sure, count + 1)
    is_uneven = full % 2 == 0 or (sizes[:-1] != full).any() or is_null.any()
    in_doubt = (covers.cumsum()[:-1] > 0) | is_uneven
    if np.sum(in_doubt & (bursts > 1)) > _MAX_SHARE_OF_BURSTS * count + 1:
        return NO_POSITIONS, " Its counters cannot measure its bursts: send it in RTP or SRT."
    # Each length of burst leaves another remainder, if all datagrams are full and none is padded.
    for _ in range(15):
        bursts += ~in_doubt & ((bursts * full - missing) % 16 > 0)
    steps = np.ones(len(is_hole), np.int64)
    steps[is_hole] += bursts
    doubt = f" So may one of over 2, in {in_doubt.sum():,} of its {count:,} gaps." * any(in_doubt)
    return steps.cumsum(), f" MPEG-TS counts to 16, so a burst of over 14 reads as shorter.{doubt}"


def _gaps(counters: Records, datagrams: Records) -> tuple[Integers, Integers, Integers]:
    """Returns the datagrams on either side of each gap, and its size. Counters are in PID order."""
    gaps, apart = (np.diff(counters) - 1) % 16, np.diff(datagrams)
    # Some multiplexers repeat a table without counting on.
    gaps[(apart == 0) | ((gaps == 15) & (apart > 1))] = 0
    at = np.flatnonzero((gaps > 0) & (np.diff(counters >> 4) == 0))
    # An overtaken datagram makes three gaps that cancel, one of which may be a multiple of 16.
    for width in (3, 2):
        runs = np.arange(len(at) - width + 1)[:, None] + np.arange(width)
        reach = abs(datagrams[at[runs[:, -1]]] - datagrams[at[runs[:, 0]] + 1])
        cancel = gaps[at[runs]].sum(axis=1) % 16 == 0
        at = np.delete(at, runs[cancel & (reach <= _FARTHEST_REORDERING)])
    return datagrams[at], datagrams[at + 1], gaps[at]
