"""Works out which packets were lost from the sequence numbers of those that arrived."""

import logging
from pathlib import Path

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
    steps = np.diff(numbers, prepend=numbers[0])
    steps += modulus // 2
    steps %= modulus
    steps -= modulus // 2
    steps[0] = numbers[0]
    return np.cumsum(steps, out=steps)


def losses_between(name: str, arrivals: Arrivals) -> Flags:
    """Returns whether each packet was lost, from the lowest number that arrived to the highest."""
    numbers = unwrapped(arrivals.numbers, wrap_modulus(arrivals))
    places = numbers - numbers.min()
    count = int(places.max()) + 1
    if count > MAX_FLAGS:
        at = int(np.abs(np.diff(places)).argmax())
        check_count(f"{name}, which jumps {_jump(arrivals, at)},", count, MAX_FLAGS, "packets")
    lost = np.ones(count, np.bool_)
    lost[places] = False
    _check_no_restart(name, arrivals, places)
    _check_gaps(name, arrivals, places, lost)
    return lost


def losses_among(name: str, arrivals: Arrivals, sent_name: str, sent: Arrivals) -> Flags:
    """Returns whether each packet that was sent was lost, in the order of their numbers."""
    modulus = wrap_modulus(sent) or wrap_modulus(arrivals)
    all_sent = unwrapped(sent.numbers, modulus)
    arrived = unwrapped(arrivals.numbers, modulus)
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
        run = numbers[start:end]
        before = numbers[:start]
        # Packets that were only overtaken are new, and lie within the count so far.
        near = before[(before >= run.min()) & (before <= run.max())]
        stale = np.isin(run, near) | (run < before.min() - _MAX_STALE)
        if np.count_nonzero(stale) > most:
            raise TraceError(
                f"The sequence numbers in {name} start again, {_jump(arrivals, start - 1)}. "
                "It may hold several runs or streams: give each a file of its own."
            )


def _check_gaps(name: str, arrivals: Arrivals, places: Integers, lost: Flags) -> None:
    """Warns of a very long gap, or refuses it if the numbers also jump far back."""
    edges = np.flatnonzero(np.diff(lost, prepend=False, append=False))
    if (longest := int((edges[1::2] - edges[::2]).max(initial=0))) <= _LONGEST_DROPOUT:
        return
    steps = np.diff(places)
    if steps.min() < -_LONGEST_DROPOUT:
        raise TraceError(
            f"The sequence numbers in {name} jump back {_jump(arrivals, int(steps.argmin()))}. "
            "It may hold several runs or streams, or a wrong number: give each stream a file of "
            "its own."
        )
    logger.warning(
        "%s jumps %s: taking the %s packets between as lost. If the sender restarted there, cut "
        "the file in two.",
        Path(name).name,
        _jump(arrivals, int(steps.argmax())),
        f"{longest:,}",
    )


def _jump(arrivals: Arrivals, at: int) -> str:
    return f"from {arrivals.numbers[at]} to {arrivals.numbers[at + 1]}"
