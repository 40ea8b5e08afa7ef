"""Gathers the parts of a call, and makes room in their arrays, as the loop cannot allocate."""

from typing import NamedTuple

import numpy as np

from channel.arrays import grown
from channel.call.route import NO_DRAWS, Random, Route
from channel.endpoints.headers import PACKET, PICTURE, Headers
from channel.endpoints.receiver.state import Receiver, new_receiver
from channel.endpoints.sender.state import Sender, new_sender
from channel.errors import NetworkError
from channel.fec.coder import Coder, CodeRules, new_coder
from channel.fec.elimination import Decoder, new_decoder
from channel.network.bottleneck import new_bottleneck
from channel.network.path import PATH_STATE, Path
from channel.network.return_path import ITEM, RETURN_STATE, ReturnPath
from channel.network.transmissions import TRANSMISSION

# The most packets that a call can have, and the most that it can send, with retransmissions.
MAX_PACKETS = 4_000_000
MAX_TRANSMISSIONS = 4 * MAX_PACKETS
# Nothing is ever written to these, so all calls without a packet code share them.
_NO_CODE = new_coder(CodeRules(), 0), new_decoder(CodeRules(), True, 0)


class CallParts(NamedTuple):
    """Everything that the loop reads or writes."""

    headers: Headers
    sender: Sender
    path: Path
    receiver: Receiver
    back: ReturnPath


def new_parts(route: Route, random: Random, expected_packets: int) -> CallParts:
    """Returns the parts as a call begins. They have room to resend a quarter of the packets."""
    check_packets(expected_packets)
    rules = route.path_rules
    pictures = len(route.schedule.pictures)
    room = most_packets(route.code_rules, expected_packets) + expected_packets // 4 + pictures + 16
    capacity = route.capacity_in(random)
    added_ns = capacity.first_delay_ns
    delay_ns = rules.delay_ns + added_ns
    # Both ends know this from setting up the call.
    round_trip_ns = delay_ns + rules.return_delay_ns + added_ns
    path = Path(
        rules,
        np.zeros(1, PATH_STATE),
        new_bottleneck(capacity),
        route.loss_curve(random),
        route.draws(random, room),
        route.first_flows.copy(),
        NO_DRAWS,
        np.zeros(room, TRANSMISSION),
        np.empty(room, np.int64),
    )
    back = ReturnPath(
        rules.return_delay_ns,
        np.zeros(1, RETURN_STATE),
        route.return_losses(random, room),
        np.empty(1 << room.bit_length(), ITEM),
    )
    repair, schedule = route.repair, route.schedule
    coder, decoder = _new_code(route, room)
    receiver = new_receiver(repair, schedule, round_trip_ns, delay_ns, room, coder.covers, decoder)
    if phase_ns := route.report_phase_ns(random):
        receiver.state["report_phase_ns"] = phase_ns
    return CallParts(
        Headers(np.empty(pictures, PICTURE), np.empty(room, PACKET)),
        new_sender(repair, route.parity, coder, route.pacing, schedule, round_trip_ns, room),
        path,
        receiver,
        back,
    )


def _new_code(route: Route, room: int) -> tuple[Coder, Decoder]:
    if route.code_rules.step < 0:
        return _NO_CODE
    is_in_order = not (route.repair.retransmission.max_requests or route.path_rules.reorders)
    return new_coder(route.code_rules, room), new_decoder(route.code_rules, is_in_order, room)


def most_packets(rules: CodeRules, video_packets: int) -> int:
    """Returns the most that so many packets can become with their parity."""
    return video_packets if rules.step < 0 else video_packets * (1 + rules.most_parity) + 1


def check_packets(count: float) -> None:
    """Raises a NetworkError if a call cannot have so many packets."""
    if count > MAX_PACKETS:
        raise NetworkError(
            f"A call would have over {MAX_PACKETS:,} packets, the limit. Shorten it with "
            "source.duration, lower its bit rate, or raise transport.mtu."
        )


def with_room_for_packets(parts: CallParts, count: int) -> CallParts:
    """Returns parts that have room for twice so many packets."""
    headers, sender, _, receiver, _ = parts
    room = 2 * count
    if sender.coder.rules.step >= 0:
        covers = receiver.covers.with_room(room)
        sender = sender._replace(coder=sender.coder._replace(covers=covers))
        receiver = receiver._replace(covers=covers, decoder=receiver.decoder.with_room(room))
    return parts._replace(
        headers=headers._replace(packets=grown(headers.packets, room)),
        sender=sender._replace(
            offered=grown(sender.offered, room), history=grown(sender.history, room)
        ),
        receiver=receiver._replace(
            packets=grown(receiver.packets, room), missing=grown(receiver.missing, room)
        ),
    )


def with_room_to_send(parts: CallParts, route: Route, random: Random) -> CallParts:
    """Returns parts that have twice the room for transmissions, and for feedback."""
    _, sender, path, receiver, back = parts
    if len(path.transmissions) >= MAX_TRANSMISSIONS:
        raise NetworkError(
            f"A call sends over {MAX_TRANSMISSIONS:,} packets or requests, the limit. Shorten "
            "it with source.duration."
        )
    room = min(2 * len(path.transmissions), MAX_TRANSMISSIONS)
    # Laid twice end to end, a ring still has every item at its count modulo the length.
    items = np.tile(back.items, 2)
    return parts._replace(
        sender=sender._replace(sent_packets=grown(sender.sent_packets, room)),
        path=path._replace(
            transmissions=grown(path.transmissions, room), in_flight=grown(path.in_flight, room)
        ),
        receiver=receiver._replace(unreported=grown(receiver.unreported, room)),
        back=back._replace(is_lost=route.return_losses(random, room), items=items),
    )
