"""Finds what harms a point's calls even if the channel loses nothing, from one such call."""

from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from channel.call.record import PathRecord
from channel.call.route import Route
from channel.fec.sliding import Sliding
from channel.models.ideal import Ideal
from channel.network.transmissions import ARRIVES, DROPPED
from codec.base.arrays import Flags, Integers
from codec.video.clip import Clip
from jobs.trials.encoding import Encoding
from jobs.trials.pipeline import Pipeline
from jobs.trials.point import Point
from jobs.trials.scoring.call_figures import stalls_ns
from jobs.trials.scoring.known_scores import KnownScores

# The first pictures of a group always wait longest for their parity, so a few are let pass.
_TOLERATED_LATE_PARITY = 0.2


class Cause(StrEnum):
    """Each value continues a sentence about a share of the pictures."""

    DROPS = (
        "freeze or are damaged, as the queue drops packets. Lower the rate, or raise "
        "network.capacity or network.queue"
    )
    QUEUE = (
        "freeze or are damaged, as packets wait in the queue. Lower the rate, raise "
        "network.capacity, or allow more time in playout"
    )
    PACER = (
        "freeze or are damaged, as packets wait in the pacer. Raise network.pacing, or allow more "
        "time in playout"
    )
    DEADLINE = (
        "freeze or are damaged, as the deadline leaves too little for the delay and its jitter. "
        "Allow more time in playout"
    )
    PARITY = (
        "get their parity too late to use it. Let transport.fec span fewer packets or pictures, by "
        "its k, timeout, rows or pictures, or allow more time"
    )


class Harm(NamedTuple):
    cause: Cause
    # The share of the pictures that it strikes, or that predict from those.
    share: float


def may_be_harmed(point: Point) -> bool:
    """Returns whether a point has a network, or else a deadline that its parity may miss.

    A controller fills the queue to find the capacity, and what that harms is the result sought.
    """
    settings = point.settings
    if settings.controller:
        return False
    runs_on = settings.transport.fec.adds_packets and not settings.transport.ends_with_picture
    return bool(settings.network or (runs_on and not settings.is_open_loop))


def harms_without_loss(
    point: Point, encoding: Encoding, clip: Clip, known: KnownScores | None = None
) -> list[Harm]:
    """Runs trial 0 with nothing lost on the channel, and returns what goes wrong all the same."""
    if not may_be_harmed(point):
        return []
    if trace := point.capacity_trace:
        trace = replace(trace, capacity=trace.capacity._replace(losses=np.empty(0)))
    lossless = replace(point, channel=Ideal(), capacity_trace=trace)
    loop = Pipeline(lossless, encoding, clip, known).closed_loop
    record = loop.run(0)
    clock = record.clock
    harms: list[Harm] = []
    for route, path in zip(loop.routes, record.paths, strict=True):
        due_ns = route.schedule.pictures["captured_ns"] + clock.scored_after_ns
        is_harmed = path.pictures["whole_ns"] > due_ns
        if clock.waits:
            is_harmed[clock.decoding_indices] |= stalls_ns(record.shown_ns[None], clock)[0, :-1] > 0
        is_coded = path.headers.pictures["segments"] > 0
        if (is_harmed := is_harmed & is_coded).any():
            suffers = is_harmed | (is_coded & (path.pictures["decodable_ns"] > due_ns))
            harms.append(Harm(_main_cause(route, path, is_harmed), float(suffers.mean())))
        elif not isinstance(route.transport.fec, Sliding):
            # A window may well outlast the deadline, as its first parity packets restore most.
            harms += _late_parity(
                path, route.schedule.pictures["needed_ns"] + clock.scored_after_ns
            )
    return harms


def _main_cause(route: Route, path: PathRecord, is_harmed: Flags) -> Cause:
    """Returns where the first copies of these pictures' packets were dropped, or lost most time."""
    packets = path.headers.packets
    copies = path.transmissions[~path.transmissions["is_resent"]]
    is_theirs = is_harmed[packets["picture"]] & ~packets["is_parity"]
    packets, copies = packets[is_theirs], copies[is_theirs]
    if (copies["fate"] == DROPPED).any():
        return Cause.DROPS
    if (copies["fate"] != ARRIVES).any():
        return Cause.QUEUE
    ready_ns = route.schedule.pictures["ready_ns"][packets["picture"]] + packets["after_ns"]
    waits_ns = {
        Cause.DEADLINE: copies["arrival_ns"] - copies["left_ns"] - route.path_rules.delay_ns,
        Cause.QUEUE: copies["left_ns"] - copies["sent_ns"],
        Cause.PACER: copies["sent_ns"] - ready_ns,
    }
    return max(waits_ns, key=lambda cause: waits_ns[cause].sum(dtype=float))


def _late_parity(path: PathRecord, deadlines_ns: Integers) -> Iterator[Harm]:
    ends = path.headers.pictures["parity_end"]
    is_protected = ends > 0
    last_packets = path.headers.pictures["packets_end"][is_protected] - 1
    deadlines_ns = deadlines_ns[is_protected] + path.headers.packets["after_ns"][last_packets]
    is_late = path.packets["received_ns"][ends[is_protected] - 1] > deadlines_ns
    if is_late.any() and is_late.mean() > _TOLERATED_LATE_PARITY:
        yield Harm(Cause.PARITY, float(is_late.mean()))
