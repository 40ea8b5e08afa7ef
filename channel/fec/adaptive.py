"""Chooses the least parity that meets a target of residual loss, from the receiver's reports.

The rule is our own. It fits Gilbert's chain to the losses that were reported, and works out what
share of a block's packets each amount of parity would leave lost. Each retransmission for which
there is time multiplies that share by the loss.
"""

import math

from channel.arrays import Records
from channel.fec.coder import Coder
from channel.jit import network_step, network_subroutine
from channel.network.rules import NS_PER_SECOND

# The counts fade with this time constant.
_MEMORY_NS = 10 * NS_PER_SECOND


@network_step
def fade_reports(state: Records, elapsed_ns: int) -> None:
    kept = math.exp(-elapsed_ns / _MEMORY_NS)
    state.reported *= kept
    state.lost *= kept
    state.lost_again *= kept


@network_step
def count_report(state: Records, is_lost: bool) -> None:
    """Counts the next packet in the order sent."""
    state.reported += 1
    state.lost += is_lost
    state.lost_again += is_lost and state.was_lost
    state.was_lost = is_lost


@network_subroutine
def parity_needed(coder: Coder, packets: int) -> int:
    """Returns the parity for a block of so many packets, which is at most as many again."""
    state = coder.state[0]
    if state.is_steered:
        # Rounding must not make 28 % of 25 more than 7.
        return math.ceil(float(packets * state.steered_share) - 1e-9)
    if not state.lost:
        return 0
    loss = state.lost / state.reported
    after_loss = state.lost_again / state.lost
    # Past so many, nothing is left to lose in a float.
    allowed = coder.rules.residual / loss ** min(state.retries, 8)
    if loss <= allowed:
        return 0
    after_arrival = min(loss * (1 - after_loss) / (1 - loss), 1.0)
    if coder.rules.is_ideal:
        return _ideal_parity(state.chances, packets, loss, after_arrival, after_loss, allowed)
    for parity in range(1, packets):
        # A packet stays lost if any other of its group is. They lie `parity` apart, and each but
        # the first has a neighbour on both sides.
        others = packets / parity
        neighbours = 2 - 1 / others
        apart = 1 - (after_loss - after_arrival) ** parity
        spared = ((1 - loss) * apart) ** neighbours * (1 - loss * apart) ** (others - neighbours)
        if loss * (1 - spared) <= allowed:
            return parity
    return packets


@network_step
def _ideal_parity(
    chances: Records,
    packets: int,
    loss: float,
    after_arrival: float,
    after_loss: float,
    allowed: float,
) -> int:
    """Lengthens the block until more losses than parity are rare enough.

    `chances` is scratch. It holds the chance of each count of losses so far: with the last packet
    arrived, and with it lost.
    """
    arrived, lost = chances[0], chances[1]
    arrived[0], lost[0] = 1 - loss, loss
    for length in range(1, 2 * packets):
        arrived[length] = lost[length] = 0
        left_lost = 0.0
        for losses in range(length, -1, -1):
            arrived[losses] = arrived[losses] * (1 - after_arrival) + lost[losses] * (
                1 - after_loss
            )
            lost[losses] = 0
            if losses:
                lost[losses] = arrived[losses - 1] * after_arrival + lost[losses - 1] * after_loss
            if losses > length - packets:
                left_lost += losses * (arrived[losses] + lost[losses])
        if length >= packets and left_lost / length <= allowed:
            return length - packets
    return packets
