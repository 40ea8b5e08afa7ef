"""How likely a segment is to be lost, by its length: what a loss-aware encoder is told."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from channel.fec.base import NoFec
from channel.models.base import ErrorProcess, Process
from channel.models.bernoulli import Bernoulli
from channel.models.bsc import Bsc
from channel.models.gemodel import GeModel
from channel.models.gilbert import Gilbert
from channel.models.trace import Recording
from channel.packets.segment import BySegment
from channel.transmission import Transmission
from channel.transport import Transport

# The streams that are measured: their segments' bits, their shape, and how often each is sent.
_SHORT, _LONG = 192, 768
_SEGMENTS, _PICTURES, _RUNS = 9, 40, 100
# No trial's random stream has this in its seed.
_OWN_STREAM = 0xCA1


class Risk(NamedTuple):
    """A segment of n bits arrives with probability (1 − loss) × (1 − ber)ⁿ."""

    loss: float
    ber: float


@lru_cache(maxsize=4096)
def risk_on(transport: Transport, process: Process) -> Risk:
    """Exact where there is a closed form, and otherwise fitted to a simulation of the link."""
    if isinstance(transport.fec, NoFec):
        if isinstance(process, Bernoulli | Gilbert | GeModel):
            return Risk(process.loss, 0.0)
        if isinstance(process, Recording):
            return Risk(float(process.lost.mean()), 0.0)
        if isinstance(process, Bsc) and isinstance(transport.packets, BySegment):
            return Risk(1 - (1 - process.ber) ** (8 * transport.framing.overhead), process.ber)
    short = _share_arriving(transport, process, _SHORT)
    if not isinstance(process, ErrorProcess) or not short:
        return Risk(_rounded(1 - short), 0.0)
    long = min(_share_arriving(transport, process, _LONG), short)
    each_bit = max((long / short) ** (1 / (_LONG - _SHORT)), short ** (1 / _SHORT))
    return Risk(_rounded(max(1 - short / each_bit**_SHORT, 0)), _rounded(1 - each_bit))


def _share_arriving(transport: Transport, process: Process, bits: int) -> float:
    exposed = transport.model_copy(update={"protect_first": 0, "loses": "packets"})
    sent = Transmission(exposed, [[(bits,)] * _SEGMENTS] * _PICTURES)
    streams = (np.random.default_rng([_OWN_STREAM, run]) for run in range(_RUNS))
    return float(sent.through(process, streams, keeps_damaged=False).arrived.mean())


def _rounded(share: float) -> float:
    return float(f"{round(share, 12):.3g}")
