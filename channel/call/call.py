"""Runs one call over one path from Python, which gives it its pictures."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Records
from channel.call.bit_errors import BitErrors
from channel.call.compiled_source import CompiledSource
from channel.call.control import new_control, new_listeners, with_room_to_report
from channel.call.loop import (
    ENDED,
    HAS_REPORT_FOR_CODE,
    NEEDS_DRAWS,
    NEEDS_PACKET_ROOM,
    NEEDS_PARITY,
    NEEDS_PICTURE,
    run_events,
)
from channel.call.parts import (
    check_packets,
    most_packets,
    new_parts,
    with_room_for_packets,
    with_room_to_send,
)
from channel.call.python_parity import PythonParity
from channel.call.record import PathRecord, Traffic, find_whole_segments
from channel.call.route import COMPETING_SUBSTREAM, Random, Route
from channel.endpoints.headers import Packets
from channel.endpoints.sender.capture import take_offer
from channel.fec.in_python import PythonCode
from channel.jit import compiled_for
from channel.network.transmissions import FIRST_COMPETING

_NO_TARGETS = np.empty(0)
# The competing flows draw for so many packets at first.
_FIRST_DRAWS = 4096


class PictureRequest(NamedTuple):
    """All that the sender knows when it needs its next picture."""

    number: int
    # Whether the receiver has asked for a key picture. The pictures offered so far are then void.
    is_key: bool
    # Under congestion control: the encoder's target, and whether the sender drops this picture.
    video_bitrate: float | None
    is_dropped: bool
    # The most lines that the controller wants it to have, or 0.
    height: int
    # These two are new since the last request. A reported picture comes with its number, and with
    # whether each of its segments arrived. Unless reports are final, they say only whether all did.
    # Skipped pictures are left out.
    resent_bits: int
    reported: Sequence[tuple[int, Flags]]


class Call:
    """One call. `run` it, and `offer` the picture that it asks for, until it asks for none."""

    def __init__(
        self,
        route: Route,
        random: Random,
        expected_packets: int,
        source: CompiledSource | None = None,
    ) -> None:
        """With a `source` it asks for no picture. A route's calls all have one, or none has."""
        self._route = route
        self._random = random
        self._now_ns = 0
        self._parts = new_parts(route, random, expected_packets)
        self._sender = self._parts.sender.state[0]
        self._code = self._parts.sender.coder.state[0]
        if isinstance(fec := route.transport.fec, PythonCode):
            self._python_parity = PythonParity(fec)
            self._sender["pictures_answered"] = 0
            self._sender["python_takes_reports"] = fec.is_adaptive
        room = len(self._parts.path.transmissions)
        self._control = new_control(route, random, self._sender["round_trip_ns"], room)
        self.listeners = new_listeners(route, random, self._control)
        loop = source.loop if source else run_events
        self._source_state = (source.state,) if source else ()
        if not route.compiled_loop:
            arguments = self._parts, self._control, 0, *self._source_state
            route.compiled_loop = compiled_for(loop, *arguments)
        self._bit_errors = None
        if route.has_bit_errors:
            self._bit_errors = BitErrors(
                route.transport, route.channel, random, route.keeps_damaged
            )
        # What the requests so far have told: of retransmissions, and of pictures and their packets.
        self._resent_bits = self._pictures_reported = self._packets_reported = 0

    def run(self) -> PictureRequest | None:
        """Runs the call until it needs a picture, or has ended."""
        loop, source_state = self._route.compiled_loop, self._source_state
        while True:
            status, self._now_ns = loop(self._parts, self._control, self._now_ns, *source_state)
            if status == NEEDS_PICTURE:
                return self._picture_request()
            if status == ENDED:
                return None
            if status == NEEDS_DRAWS:
                self._draw()
            elif status == NEEDS_PARITY:
                self._parts = self._python_parity.with_next_picture(self._parts)
            elif status == HAS_REPORT_FOR_CODE:
                self._python_parity.pass_on_report(self._parts, self._now_ns)
            elif status == NEEDS_PACKET_ROOM:
                check_packets(self._sender["packets_queued"])
                self._parts = with_room_for_packets(self._parts, len(self._parts.headers.packets))
            else:
                self._parts = with_room_to_send(self._parts, self._route, self._random)
                room = len(self._parts.path.transmissions)
                self._control = self._control and with_room_to_report(self._control, room)

    def pause_at(self, time_ns: int) -> None:
        """Makes a call under congestion control seem to end then, until this is called again."""
        assert self._control
        self._control.pause_ns[0] = time_ns

    @property
    def received_pictures(self) -> Records:
        """The receiver's `RECEIVED_PICTURE` records, which go on changing as the call runs."""
        return self._parts.receiver.pictures

    def offer(self, packets: Packets) -> None:
        """Gives the call pictures from its next one on, in place of any offered before."""
        sender = self._sender
        assert packets.start == sender["pictures_captured"]
        assert packets.stop <= len(self._parts.headers.pictures)
        queued = int(sender["packets_queued"])
        check_packets(queued + len(packets))
        uncoded = len(packets) + self._code["sources"] - self._code["oldest"]
        count = queued + most_packets(self._route.code_rules, uncoded)
        if count > len(self._parts.headers.packets):
            self._parts = with_room_for_packets(self._parts, count)
        parts = self._parts
        take_offer(
            parts.sender.state, parts.sender.offered, parts.headers.pictures, *packets.headers
        )
        if self._bit_errors:
            self._bit_errors.offer(packets)

    def record(self) -> PathRecord:
        """Returns all that has happened."""
        headers, _, path, receiver, _ = self._parts
        sender = self._sender
        received = receiver.state[0]
        packets = sender["packets_sent"]
        lacking = sender["video_packets"] - received["packets_in_time"]
        resent = sender["resent_packets"]
        traffic = Traffic(
            wire_bits=8 * sender["wire_bytes"],
            parity_bits=8 * sender["parity_bytes"],
            resent_bits=8 * sender["resent_bytes"],
            padding_bits=self._route.transport.padding_bits + 8 * sender["padding_bytes"],
            bits_sent=8 * sender["exposed_bytes"],
            packets_sent=sender["exposed_video_packets"],
            packets_lost=lacking,
            copies_lost=lacking + resent,
            packets_dropped=path.bottleneck.state[0]["call_packets_dropped"],
            packets_late=received["packets_late"],
            packets_retransmitted=resent,
            keyframe_requests=received["key_requests"],
        )
        damaged = self._bit_errors.damaged if self._bit_errors else {}
        if damaged:
            receiver.packets["is_in_time"][list(damaged)] = True
        return PathRecord(
            self._bit_errors.counted_in(traffic) if self._bit_errors else traffic,
            path.bottleneck.capacity,
            receiver.schedule,
            headers._replace(packets=headers.packets[:packets]),
            path.transmissions[: path.state[0]["transmissions"]],
            receiver.packets[:packets],
            receiver.pictures,
            damaged,
            self._control.allocations["target_bitrate"] if self._control else _NO_TARGETS,
        )

    def _picture_request(self) -> PictureRequest:
        sender = self._sender
        bit_errors = self._bit_errors
        resent_before = self._resent_bits
        self._resent_bits = bit_errors.resent_bits if bit_errors else 8 * sender["resent_bytes"]
        number = int(sender["pictures_captured"])
        video_bitrate, is_dropped, height = None, False, 0
        if self._control:
            _, video_bitrate, is_dropped, height, *_ = self._control.allocations[number].item()
        return PictureRequest(
            number,
            bool(sender["wants_key_picture"]),
            video_bitrate,
            is_dropped,
            height,
            int(self._resent_bits - resent_before),
            self._newly_reported(),
        )

    def _newly_reported(self) -> list[tuple[int, Flags]]:
        """Reads out the picture reports that have reached the sender since it last did."""
        headers = self._parts.headers
        reported = []
        for number in range(self._pictures_reported, self._sender["pictures_reported"]):
            picture = headers.pictures[number]
            own = slice(self._packets_reported, picture["packets_end"])
            self._pictures_reported, self._packets_reported = number + 1, own.stop
            if picture["segments"]:
                reported.append((number, self._reported_segments(number, own)))
        return reported

    def _reported_segments(self, number: int, own: slice) -> Flags:
        """Returns the report on a picture that has these packets."""
        headers, receiver = self._parts.headers, self._parts.receiver
        is_whole = np.ones(headers.pictures[number]["segments"], np.bool_)
        packets = headers.packets[own]
        if self._route.repair.reports_are_final:
            find_whole_segments(packets, receiver.packets[own], is_whole, NO_POSITIONS)
        elif receiver.pictures[number]["was_incomplete"]:
            # A protected picture is decoded however late it is, and so is never reported lost.
            is_whole[:] = packets["is_lossless"].all()
        return is_whole

    def _draw(self) -> None:
        """Makes the draws for the packet that is leaving the bottleneck, and perhaps for more."""
        path = self._parts.path
        copy = path.transmissions[path.bottleneck.state[0]["head"]]
        if copy["flow"] >= FIRST_COMPETING:
            count = max(2 * len(path.competing_draws.is_lost), _FIRST_DRAWS)
            draws = self._route.draws(partial(self._random, COMPETING_SUBSTREAM), count)
            path = path._replace(competing_draws=draws)
        elif self._bit_errors:
            if copy["is_resent"]:
                is_lost = self._bit_errors.draw_resent(copy["packet"])
            else:
                is_lost = self._bit_errors.draw_span(copy["packet"], copy["picture"])
            path = path._replace(draws=path.draws._replace(is_lost=is_lost))
            path.state["own"]["draws_used"] = 0
        else:
            path = path._replace(draws=self._route.draws(self._random, 2 * len(path.draws.is_lost)))
        self._parts = self._parts._replace(path=path)
