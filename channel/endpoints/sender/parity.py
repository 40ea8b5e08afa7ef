"""Adds parity packets as the video is sent, so that a block can span pictures under any feedback.

This lays packets out as `PacketCode.with_parity` does for a whole stream, and tests hold the two
equal.
"""

from channel.endpoints.headers import Headers
from channel.endpoints.sender.pacer import queue_packet
from channel.endpoints.sender.state import Sender
from channel.jit import network_step
from channel.network.rules import NEVER

# This is a picture's `parity_end` while its last block is open.
_NOT_YET = (1 << 31) - 1


@network_step
def protect(sender: Sender, headers: Headers, now_ns: int) -> None:
    """Adds the packet that has just been queued to the open block, and ends that if it is full."""
    state = sender.state[0]
    rules = sender.parity
    number = state.packets_queued - 1
    if not (rules.video_packets and _is_protected(sender, headers, number)):
        return
    if not state.block_packets:
        state.block_start = number
        state.block_ends_ns = min(now_ns + rules.timeout_ns, NEVER)
    state.block_packets += 1
    headers.pictures[headers.packets[number].picture].parity_end = _NOT_YET
    if state.block_packets == rules.video_packets * rules.depth:
        end_block(sender, headers, now_ns)


@network_step
def end_picture(sender: Sender, headers: Headers, now_ns: int, picture: int) -> None:
    """Ends the open block, if it is to end with this picture."""
    state = sender.state[0]
    rules = sender.parity
    if not state.block_packets:
        return
    following = picture + 1
    if rules.flushes or following in (rules.lossless_pictures, len(headers.pictures)):
        end_block(sender, headers, now_ns)
    elif following - headers.packets[state.block_start].picture >= rules.usual_pictures:
        earned = state.parity_credit + state.block_packets * state.parity_packets
        if earned >= rules.video_packets:
            state.parity_credit = earned % rules.video_packets
            _add_parity(sender, headers, now_ns, earned // rules.video_packets)


@network_step
def end_block(sender: Sender, headers: Headers, now_ns: int) -> None:
    """Ends the open block with parity in proportion to its packets, rounded up."""
    state = sender.state[0]
    count = -(-state.block_packets * state.parity_packets // sender.parity.video_packets)
    _add_parity(sender, headers, now_ns, count)


@network_step
def _is_protected(sender: Sender, headers: Headers, number: int) -> bool:
    picture = headers.pictures[headers.packets[number].picture]
    return bool(picture.is_base_layer or not sender.parity.only_base_layer)


@network_step
def _add_parity(sender: Sender, headers: Headers, now_ns: int, count: int) -> None:
    """Queues so many parity packets for the open block, and links each group into a ring."""
    state = sender.state[0]
    rules = sender.parity
    packets = headers.packets
    first = state.packets_queued
    last = packets[first - 1]
    groups = min(count, rules.depth, state.block_packets) if rules.is_ideal else count

    # The first parity packet of each group starts as a ring of its own. The video packets join it
    # from the last to the first, so that it ends up with the length of the longest.
    for number in range(first, first + count):
        packets[number] = last
        parity = packets[number]
        parity.is_parity = True
        parity.pictures = parity.segments = parity.wire_bytes = 0
    place = state.block_packets
    for number in range(first - 1, state.block_start - 1, -1):
        if count and _is_protected(sender, headers, number):
            place -= 1
            owner = first + place % groups
            parity = packets[owner]
            packets[number].to_next_in_group = owner + parity.to_next_in_group - number
            parity.to_next_in_group = number - owner
            parity.wire_bytes = max(parity.wire_bytes, packets[number].wire_bytes)
    for number in range(first, first + count):
        parity = packets[number]
        if number < first + groups:
            parity.wire_bytes += rules.header_bytes
        else:
            before = packets[number - groups]
            parity.wire_bytes = before.wire_bytes
            parity.to_next_in_group = before.to_next_in_group - groups
            before.to_next_in_group = groups
        queue_packet(sender, now_ns, parity.wire_bytes)

    for picture in range(packets[state.block_start].picture, last.picture + 1):
        if headers.pictures[picture].parity_end == _NOT_YET:
            headers.pictures[picture].parity_end = state.packets_queued
    state.block_packets = 0
    state.block_ends_ns = NEVER
