"""Runs one trial's call over one network path."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from channel.arrays import Records
from channel.errors import NetworkError
from channel.models.base import LossProcess
from channel.network.capacity import Capacity
from channel.network.loop import ENDED, NEEDS_KEY_PICTURE, NEEDS_PICTURE, NEEDS_ROOM, run_events
from channel.network.packets import MAX_REFERENCES, Layout, as_bytes
from channel.network.rules import NEVER, PathRules, Repair, Schedule
from channel.network.state import (
    COUNTERS,
    NO_PACKET,
    PACKET,
    PICTURE,
    REQUEST,
    TRANSMISSION,
    Draws,
    State,
)

# The most packets that a call can have, and the most that it can send, with retransmissions.
MAX_PACKETS = 4_000_000
MAX_TRANSMISSIONS = 4 * MAX_PACKETS

# These select independent branches of a trial's random stream. The losses take the stream itself.
_OFFSET_BRANCH, _JITTER_BRANCH, _CHANCE_BRANCH, _RETURN_BRANCH = range(1 << 22, (1 << 22) + 4)
_NO_DRAWS = Draws(np.empty(0, np.bool_), np.empty(0, np.int64), np.empty(0), np.empty(0, np.bool_))

# Each call returns a new generator, at the start of the trial's stream or of the given branch.
Random = Callable[..., np.random.Generator]


class Route(NamedTuple):
    """All that the calls of a point have in common on one path."""

    path: PathRules
    repair: Repair
    schedule: Schedule
    channel: LossProcess
    capacity: Capacity = Capacity()
    # Whether each trial begins at its own random point of the capacity's curve.
    has_random_offset: bool = False


class Need(Enum):
    """What a call needs before it can go on."""

    PICTURE = NEEDS_PICTURE
    # Whatever has been offered, the next picture must be a new key picture.
    KEY_PICTURE = NEEDS_KEY_PICTURE


class Call:
    """One call. `offer` it pictures, and `run` it; then do so again until it needs no more.

    Every draw is taken by its count from a stream of its own. So all calls with the same `random`
    see the same capacity, and their n-th packets meet the same loss and the same jitter.
    """

    def __init__(self, route: Route, random: Random, expected_packets: int) -> None:
        self._route = route
        self._random = random
        capacity = route.capacity
        if route.has_random_offset:
            offset_ns = int(random(_OFFSET_BRANCH).random() * capacity.period_ns)
            capacity = capacity._replace(offset_ns=offset_ns)
        count = len(route.schedule.pictures)
        room = expected_packets + expected_packets // 4 + count + 16
        self._state = State(
            route.path,
            route.repair,
            route.schedule,
            capacity,
            self._draws(room),
            _initial_counters(route),
            pictures=np.empty(count, PICTURE),
            references=np.empty((count, MAX_REFERENCES), np.int32),
            packets=np.empty(room, PACKET),
            transmissions=np.empty(room, TRANSMISSION),
            in_flight=np.empty(room, np.int64),
            missing=np.empty(room, np.int64),
            requests=np.empty(room, REQUEST),
        )
        self._counters = self._state.counters[0]

    @property
    def next_picture(self) -> int:
        """The number of the picture that is captured next."""
        return int(self._counters["pictures_captured"])

    @property
    def pictures_reported(self) -> int:
        """How many pictures the sender has had reports on."""
        return int(self._counters["pictures_reported"])

    @property
    def key_requests(self) -> int:
        """How many requests for a key picture the receiver has sent."""
        return int(self._counters["key_requests"])

    @property
    def capacity(self) -> Capacity:
        """The capacity as this trial sees it."""
        return self._state.capacity

    @property
    def pictures(self) -> Records:
        """The `PICTURE` records of the pictures so far."""
        return self._state.pictures[: self.next_picture]

    @property
    def packets(self) -> Records:
        """The `PACKET` records of the packets so far."""
        return self._state.packets[: self._counters["packets_released"]]

    @property
    def transmissions(self) -> Records:
        """The `TRANSMISSION` records of all that has been sent, in that order."""
        return self._state.transmissions[: self._counters["transmissions"]]

    def offer(self, layout: Layout) -> None:
        """Gives the call its pictures from `next_picture` on, in place of any offered before."""
        assert layout.start == self.next_picture
        first = self._counters["packets_released"]
        end = first + len(layout.packets)
        check_packets(end)
        state = self._state
        if end > len(state.packets):
            self._state = state = state._replace(
                packets=_grown(state.packets, 2 * end), missing=_grown(state.missing, 2 * end)
            )
        as_bytes(state.packets)[first:end] = as_bytes(layout.packets)
        as_bytes(state.pictures)[layout.start : layout.stop] = as_bytes(layout.pictures)
        state.references[layout.start : layout.stop] = layout.references
        self._counters["pictures_offered"] = layout.stop

    def run(self) -> Need | None:
        """Runs the call until it needs its next picture, or returns None at its end."""
        while (status := run_events(self._state)) == NEEDS_ROOM:
            self._make_room()
        return None if status == ENDED else Need(status)

    def _make_room(self) -> None:
        """Drops the requests that have arrived, or else doubles the arrays and the draws."""
        state = self._state
        counters = self._counters
        on_their_way = state.requests[counters["first_request"] : counters["end_request"]]
        if counters["first_request"] > len(state.requests) // 2:
            state.requests[: len(on_their_way)] = on_their_way
            counters["first_request"] = 0
            counters["end_request"] = len(on_their_way)
            return
        if len(state.transmissions) >= MAX_TRANSMISSIONS:
            raise NetworkError(
                f"A call sends over {MAX_TRANSMISSIONS:,} packets or requests, the limit. Shorten "
                "it with source.duration."
            )
        room = min(2 * len(state.transmissions), MAX_TRANSMISSIONS)
        self._state = state._replace(
            draws=self._draws(room),
            transmissions=_grown(state.transmissions, room),
            in_flight=_grown(state.in_flight, room),
            requests=_grown(state.requests, room),
        )

    def _draws(self, count: int) -> Draws:
        """Draws for so many transmissions and messages. A longer draw begins with a shorter one."""
        route = self._route
        random = self._random
        draws = _NO_DRAWS._replace(
            is_lost=np.array(route.channel.losses(random(), count), np.bool_)
        )
        if route.path.jitter_ns:
            jitter_ns = route.path.jitter_ns * random(_JITTER_BRANCH).standard_normal(count)
            draws = draws._replace(jitter_ns=jitter_ns.astype(np.int64))
        if len(route.capacity.losses):
            draws = draws._replace(chances=random(_CHANCE_BRANCH).random(count))
        if route.path.return_loss:
            is_lost = random(_RETURN_BRANCH).random(count) < route.path.return_loss
            draws = draws._replace(is_return_lost=is_lost)
        return draws


def check_packets(count: float) -> None:
    """Raises a NetworkError if a call cannot have so many packets."""
    if count > MAX_PACKETS:
        raise NetworkError(
            f"A call would have over {MAX_PACKETS:,} packets, the limit. Shorten it with "
            "source.duration, lower its bit rate, or raise transport.mtu."
        )


def _initial_counters(route: Route) -> Records:
    counters = np.zeros(1, COUNTERS)
    first = counters[0]
    delay_ns = route.path.delay_ns
    first["round_trip_ns"] = 2 * delay_ns
    first["key_timer_ns"] = min(delay_ns + route.repair.key_requests.timeout_ns, NEVER)
    first["key_honoured_ns"] = -NEVER
    first["first_to_resend"] = NO_PACKET
    first["end_arrival_ns"] = first["nack_timer_ns"] = NEVER
    first["last_key_picture"] = first["broken_picture"] = -1
    first["newest_decodable"] = first["newest_shown"] = -1
    return counters


def _grown(array: Records, length: int) -> Records:
    grown = np.empty(length, array.dtype)
    as_bytes(grown)[: len(array)] = as_bytes(array)
    return grown
