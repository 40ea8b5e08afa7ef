"""Estimates how the loss of a segment depends on its length, for loss-aware encoders."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from channel.fec.base import NoFec
from channel.framing import TsFraming
from channel.models.base import ErrorProcess, Process
from channel.models.bernoulli import Bernoulli
from channel.models.bsc import Bsc
from channel.models.gemodel import GeModel
from channel.models.gilbert import Gilbert
from channel.models.trace import Recording
from channel.packets.segment import BySegment
from channel.transmission import Transmission
from channel.transport import Transport

# The simulated streams have segments of one of these two sizes.
_SHORT_BITS = 192
_LONG_BITS = 768
_SEGMENTS_PER_PICTURE = 9
_PICTURES = 40
_TRIALS = 100
# No trial of a sweep has this in its seed, so the estimate is independent of them all.
_CALIBRATION_SEED = 0xCA1


class LossRisk(NamedTuple):
    """A segment of n bits arrives with probability (1 − loss) × (1 − ber)ⁿ."""

    loss: float
    ber: float


@lru_cache(maxsize=4096)
def risk_on(transport: Transport, process: Process) -> LossRisk:
    """Returns the risk that a segment runs on this link.

    It is exact where there is a closed form. Otherwise it is fitted to a simulation of the link
    with short segments and, if the channel flips bits, with long ones too.
    """
    if isinstance(transport.fec, NoFec):
        if isinstance(process, Bernoulli | Gilbert | GeModel):
            return LossRisk(process.loss, 0.0)
        if isinstance(process, Recording):
            return LossRisk(float(process.lost.mean()), 0.0)
        is_bare = not isinstance(transport.framing, TsFraming)
        if isinstance(process, Bsc) and isinstance(transport.packets, BySegment) and is_bare:
            return LossRisk(transport.framing.overhead_loss(process.ber), process.ber)
    short_arrival = _share_arriving(transport, process, _SHORT_BITS)
    if not isinstance(process, ErrorProcess) or not short_arrival:
        return LossRisk(_rounded(1 - short_arrival), 0.0)
    long_arrival = min(_share_arriving(transport, process, _LONG_BITS), short_arrival)
    bit_survival = max(
        (long_arrival / short_arrival) ** (1 / (_LONG_BITS - _SHORT_BITS)),
        short_arrival ** (1 / _SHORT_BITS),
    )
    return LossRisk(
        _rounded(max(1 - short_arrival / bit_survival**_SHORT_BITS, 0)), _rounded(1 - bit_survival)
    )


def _share_arriving(transport: Transport, process: Process, bits: int) -> float:
    """Simulates the link, and returns the share of segments of this size that arrive intact."""
    unprotected = transport.model_copy(update={"protect_first": 0, "loses": "packets"})
    sent = Transmission(unprotected, [[(bits,)] * _SEGMENTS_PER_PICTURE] * _PICTURES)
    generators = (np.random.default_rng([_CALIBRATION_SEED, trial]) for trial in range(_TRIALS))
    return float(sent.through(process, generators, keeps_damaged=False).arrived.mean())


def _rounded(share: float) -> float:
    """Rounds to three significant digits, and takes floating-point noise around 0 as 0."""
    return float(f"{round(share, 12):.3g}")
