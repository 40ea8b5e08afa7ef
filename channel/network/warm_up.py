"""Compiles the network's kernels ahead of a run, so that its workers need only load them."""

import numpy as np

from channel.models.ideal import Ideal
from channel.network.call import Call, Route
from channel.network.rules import PICTURE_TIMES, PathRules, Repair, Schedule
from channel.network.stalls import stall_lengths


def compile_network() -> None:
    """Runs a call that has no pictures."""
    route = Route(PathRules(), Repair(), Schedule(np.zeros(0, PICTURE_TIMES), 0, 0), Ideal())
    Call(route, lambda *_: np.random.default_rng(0), 0).run()
    stall_lengths(np.zeros((1, 1), np.int64), 1, 0)
