"""Works out which packets were lost from the sequence numbers of those that arrived."""

import logging
from pathlib import Path
from typing import NoReturn

import numpy as np

from channel.arrays import Flags, Integers
from channel.errors import TraceError
from channel.traces.contents import Arrivals
from channel.traces.limits import MAX_FLAGS, check_count

logger = logging.getLogger(__name__)

# VP8's picture ids; RTP, ping and IP; SRT; and counters of 32 bits.
_USUAL_MODULI = (1 << 15, 1 << 16, 1 << 31, 1 << 32)
# RFC 3550, A.1 takes a longer jump for a sender that has restarted.
_LONGEST_DROPOUT = 3000
# More old numbers in a row than this are a second count, not packets that came twice.
_MAX_STALE = 100


def wrap_modulus(arrivals: Arrivals) -> int | None:
    """Returns the number at which the sequence wraps round, or None if it does not.

    Unless the format states it, it is inferred from a fall of nearly a usual modulus.
    """
    numbers = arrivals.numbers
    if arrivals.modulus or len(numbers) < 2:
        return arrivals.modulus
    modulus = next((usual for usual in _USUAL_MODULI if numbers.max() < usual), None)
    return modulus if modulus and np.diff(numbers).min() < _LONGEST_DROPOUT - modulus else None


def unwrapped(numbers: Integers, modulus: int | None) -> Integers:
    """Returns the numbers as if they never wrapped round. Each step goes the shorter way.

    >>> unwrapped(np.array([65534, 0, 65535, 2]), 65536).tolist()
    [65534, 65536, 65535, 65538]
    """
    if not modulus or not len(numbers):
        return numbers
    steps: Integers = (np.diff(numbers, prepend=numbers[0]) + modulus // 2) % modulus - modulus // 2
    steps[0] = numbers[0]
    return np.cumsum(steps, out=steps)


def losses_between(name: str, arrivals: Arrivals) -> Flags:
    """Returns whether each packet was lost, from the lowest number that arrived to the highest."""
    places = unwrapped(arrivals.numbers, wrap_modulus(arrivals))
    places = places - places.min()
    jump = _jump(arrivals, int(np.abs(np.diff(places)).argmax())) if len(places) > 1 else ""
    check_count(f"{name}, which jumps {jump},", int(places.max()) + 1, MAX_FLAGS, "packets")
    lost = np.ones(places.max() + 1, np.bool_)
    lost[places] = False
    _check_no_restart(name, arrivals, places)
    if (longest := np.diff(np.flatnonzero(~lost)).max(initial=0) - 1) > _LONGEST_DROPOUT:
        if (steps := np.diff(places)).min() < -_LONGEST_DROPOUT:
            _refuse(name, f"jump back {_jump(arrivals, int(steps.argmin()))}")
        notice = "%s jumps %s: taking %s packets as lost. If the sender restarted, cut it there."
        logger.warning(notice, Path(name).name, jump, f"{longest:,}")
    return lost


def losses_among(name: str, arrivals: Arrivals, sent_name: str, sent: Arrivals) -> Flags:
    """Returns whether each packet that was sent was lost, in the order of their numbers."""
    modulus = wrap_modulus(sent) or wrap_modulus(arrivals)
    all_sent, arrived = unwrapped(sent.numbers, modulus), unwrapped(arrivals.numbers, modulus)
    _check_no_restart(sent_name, sent, all_sent)
    _check_no_restart(name, arrivals, arrived)
    all_sent = np.sort(all_sent)
    all_sent = all_sent[np.diff(all_sent, prepend=all_sent[0] - 1) > 0]
    if modulus:
        # The first packet to arrive may come from after the sender's first wrap.
        arrived = arrived - (arrived[0] - all_sent[0]) // modulus * modulus
    places = np.searchsorted(all_sent, arrived).clip(max=len(all_sent) - 1)
    if (unknown := all_sent[places] != arrived).any():
        raise TraceError(
            f"{name} has packet {arrivals.numbers[unknown.argmax()]}, which {sent_name} never "
            "sent. channel.path names the receiver's record and channel.sent the sender's: they "
            "may be swapped, or of different runs."
        )
    lost = np.ones(len(all_sent), np.bool_)
    lost[places] = False
    return lost


def _check_no_restart(name: str, arrivals: Arrivals, numbers: Integers) -> None:
    """Refuses numbers that start again, because a second run would hide the first one's losses."""
    behind = numbers[1:] <= np.maximum.accumulate(numbers)[:-1]
    edges = np.flatnonzero(np.diff(behind, prepend=False, append=False)).reshape(-1, 2)
    most = min(_MAX_STALE, max(len(numbers) // 4, 4))
    for start, end in edges[edges[:, 1] - edges[:, 0] > most][:100] + 1:
        before, run = numbers[:start], numbers[start:end]
        # Packets that were only overtaken are new, and lie within the count so far.
        near = before[(before >= run.min()) & (before <= run.max())]
        stale = np.isin(run, near) | (run < before.min() - _MAX_STALE)
        if np.count_nonzero(stale) > most:
            _refuse(name, f"start again, {_jump(arrivals, start - 1)}")


def _refuse(name: str, fault: str) -> NoReturn:
    advice = "It may hold a wrong number, or several runs or streams: give each a file of its own."
    raise TraceError(f"The sequence numbers in {name} {fault}. {advice}")


def _jump(arrivals: Arrivals, at: int) -> str:
    return f"from {arrivals.numbers[at]} to {arrivals.numbers[at + 1]}"
