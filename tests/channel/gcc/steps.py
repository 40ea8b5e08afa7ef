"""Lets the tests of GoogCC call its compiled steps, which Python cannot call directly."""

from functools import cache

import numba
import numpy as np

from channel.control.protocol import NO_PROBE, SENT_PACKET
from channel.network.rules import NEVER

MS, SECOND = 1_000_000, 1_000_000_000


@cache
def _callable(step):
    # This stays out of the cache of kernels, which could not tell one closure from another.
    return numba.njit(_nrt=False, error_model="numpy")(lambda *arguments: step(*arguments))


def run(step, *arguments):
    return _callable(step)(*arguments)


def record(dtype, **values):
    """Returns one record, which has these values and otherwise zeros."""
    state = np.zeros(1, dtype).view(np.recarray)[0]
    for name, value in values.items():
        state[name] = value
    return state


def packets_of(sent_ms, arrival_ms, wire_bytes=1000, probe=NO_PROBE):
    """Returns a report. An arrival of NaN is a loss."""
    packets = np.zeros(len(sent_ms), SENT_PACKET)
    packets["sent_ns"] = np.round(np.multiply(sent_ms, MS))
    packets["arrival_ns"] = np.nan_to_num(np.round(np.multiply(arrival_ms, MS)), nan=NEVER)
    packets["wire_bytes"], packets["probe"] = wire_bytes, probe
    return packets
