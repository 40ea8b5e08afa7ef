"""Runs one call over one path from Python, which gives it pictures and may steer it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channel.arrays import NO_POSITIONS, Flags, Records
from channel.call.bit_errors import BitErrors
from channel.call.loop import ENDED, HAS_REPORT, NEEDS_DRAWS, NEEDS_PICTURE, run_events
from channel.call.parts import (
    check_packets,
    most_packets,
    new_parts,
    with_room_for_packets,
    with_room_to_send,
)
from channel.call.record import PathRecord, Traffic, find_whole_segments
from channel.call.route import Random, Route
from channel.endpoints.headers import Packets
from channel.endpoints.rules import Targets
from channel.endpoints.sender.capture import take_offer
from channel.errors import NetworkError
from channel.jit import compiled_for


class PictureRequest(NamedTuple):
    """All that the sender knows when it needs its next picture."""

    number: int
    # Whether the receiver has asked for a key picture. The pictures offered so far are then void.
    is_key: bool
    targets: Targets
    # These two are new since the last request. A reported picture comes with its number, and with
    # whether each of its segments arrived. Skipped pictures are left out.
    resent_bits: int
    reported: Sequence[tuple[int, Flags]]


class TransportReport(NamedTuple):
    """A report of arrival times, as it reaches the sender."""

    now_ns: int
    # The `SENT_PACKET` records that it covers, in the order sent. A lost one arrives `NEVER`.
    packets: Records
    round_trip_ns: int


class Call:
    """One call. `run` it, answer what that returns, and do so again until it returns None."""

    def __init__(self, route: Route, random: Random, expected_packets: int) -> None:
        self._route = route
        self._random = random
        self._now_ns = 0
        self._targets = Targets()
        self._parts = new_parts(route, random, expected_packets)
        self._sender = self._parts.sender.state[0]
        route.compiled_loop = route.compiled_loop or compiled_for(run_events, self._parts, 0, False)
        self._bit_errors = None
        if route.has_bit_errors:
            self._bit_errors = BitErrors(
                route.transport, route.channel, random, route.keeps_damaged
            )
        # What the requests so far have told: of retransmissions, and of pictures and their packets.
        self._resent_bits = self._pictures_reported = self._packets_reported = 0

    def run(self, stops_at_reports: bool = False) -> PictureRequest | TransportReport | None:
        """Runs the call until it needs a picture, has a report to hand over, or has ended."""
        loop = self._route.compiled_loop
        while True:
            status, self._now_ns = loop(self._parts, self._now_ns, stops_at_reports)
            if status == NEEDS_PICTURE:
                return self._picture_request()
            if status == HAS_REPORT:
                covered = slice(self._sender["report_first"], self._sender["report_end"])
                packets = self._parts.sender.sent_packets[covered].copy()
                return TransportReport(self._now_ns, packets, int(self._sender["round_trip_ns"]))
            if status == ENDED:
                return None
            if status == NEEDS_DRAWS:
                self._draw()
            else:
                self._parts = with_room_to_send(self._parts, self._route, self._random)

    def offer(self, packets: Packets) -> None:
        """Gives the call pictures from its next one on, in place of any offered before."""
        sender = self._sender
        assert packets.start == sender["pictures_captured"]
        assert packets.stop <= len(self._parts.headers.pictures)
        queued = int(sender["packets_queued"])
        check_packets(queued + len(packets))
        count = queued + most_packets(self._route.parity, len(packets) + sender["block_packets"])
        if count > len(self._parts.headers.packets):
            self._parts = with_room_for_packets(self._parts, count)
        parts = self._parts
        take_offer(
            parts.sender.state, parts.sender.offered, parts.headers.pictures, *packets.headers
        )
        if self._bit_errors:
            self._bit_errors.offer(packets)

    def steer(self, targets: Targets) -> None:
        """Changes the sender's targets. Pictures that have been offered stay as they are."""
        changes = {name: value for name, value in targets._asdict().items() if value is not None}
        for name, value in changes.items():
            if not (value > 0 or (value == 0 and name == "parity")):
                raise NetworkError(f"A call's {name.replace('_', ' ')} cannot be {value}.")
        self._targets = self._targets._replace(**changes)
        if targets.pacing_bitrate:
            self._sender["pacing_bitrate"] = targets.pacing_bitrate
        if targets.parity is not None:
            if not (group := self._route.parity.video_packets):
                raise NetworkError(
                    "To change its parity, a call needs transport.fec: xor or erasure."
                )
            self._sender["parity_packets"] = math.ceil(round(min(targets.parity, 1) * group, 9))

    def set_playout_delay(self, delay_ns: int) -> None:
        """Changes the receiver's time from capture to display, for the pictures not yet shown."""
        self._parts.receiver.state["playout_delay_ns"] = delay_ns

    def record(self) -> PathRecord:
        """Returns all that has happened."""
        headers, _, _, path, receiver, _ = self._parts
        sender = self._sender
        received = receiver.state[0]
        packets = sender["packets_sent"]
        lacking = sender["video_packets"] - received["packets_in_time"]
        resent = sender["next_sequence"] - packets
        traffic = Traffic(
            wire_bits=8 * sender["wire_bytes"],
            parity_bits=8 * sender["parity_bytes"],
            resent_bits=8 * sender["resent_bytes"],
            padding_bits=self._route.transport.padding_bits,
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
            headers._replace(packets=headers.packets[:packets]),
            path.transmissions[: path.state[0]["transmissions"]],
            receiver.packets[:packets],
            receiver.pictures,
            damaged,
        )

    def _picture_request(self) -> PictureRequest:
        sender = self._sender
        bit_errors = self._bit_errors
        resent_before = self._resent_bits
        self._resent_bits = bit_errors.resent_bits if bit_errors else 8 * sender["resent_bytes"]
        return PictureRequest(
            int(sender["pictures_captured"]),
            bool(sender["wants_key_picture"]),
            self._targets,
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
            if segments := picture["segments"]:
                is_whole = np.empty(segments, np.bool_)
                received = self._parts.receiver.packets[own]
                find_whole_segments(headers.packets[own], received, is_whole, NO_POSITIONS)
                reported.append((number, is_whole))
        return reported

    def _draw(self) -> None:
        """Makes the draws for the packet that is leaving the bottleneck, and perhaps for more."""
        path = self._parts.path
        if self._bit_errors:
            copy = path.transmissions[path.bottleneck.state[0]["head"]]
            if copy["is_resent"]:
                is_lost = self._bit_errors.draw_resent(copy["packet"])
            else:
                is_lost = self._bit_errors.draw_span(copy["packet"], copy["picture"])
            draws = path.draws._replace(is_lost=is_lost)
            path.state["draws_used"] = 0
        else:
            draws = self._route.draws(self._random, 2 * len(path.draws.is_lost))
        self._parts = self._parts._replace(path=path._replace(draws=draws))
