"""Compiles the network's kernels ahead of a run, so that its workers need only load them."""

import numpy as np

from channel.call.call import Call
from channel.call.route import Route
from channel.endpoints.headers import packetise
from channel.endpoints.rules import PICTURE_TIMES, Repair, Schedule
from channel.endpoints.stalls import stall_lengths
from channel.models.ideal import Ideal
from channel.network.rules import PathRules
from channel.transport import Transport


def compile_network() -> None:
    """Runs a call that has no pictures."""
    schedule = Schedule(np.zeros(0, PICTURE_TIMES), np.zeros(0, np.int64), 1, 0, 0, 0, False)
    route = Route(Transport(), PathRules(), Repair(), schedule, Ideal())
    call = Call(route, lambda *_: np.random.default_rng(0), 0)
    call.offer(packetise(route.transport, []))
    call.run()
    call.record().whole_segments()
    stall_lengths(np.zeros((1, 1), np.int64), 1, 0)
