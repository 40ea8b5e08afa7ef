"""Runs the packet code as the video is sent, so that parity can span pictures in any call."""

from channel.endpoints.headers import NO_SYMBOL, Headers
from channel.endpoints.sender.pacer import queue_packet
from channel.endpoints.sender.state import Sender
from channel.fec.adaptive import count_report, fade_reports
from channel.fec.coder import CLOSED, PICTURE_ENDED, SOURCE_ADDED, add_source
from channel.fec.dispatch import advance
from channel.jit import network_step
from channel.network.rules import NEVER

# This is a picture's `parity_end` while more parity may cover it.
_NOT_YET = (1 << 31) - 1


@network_step
def protect(sender: Sender, headers: Headers, now_ns: int) -> None:
    """Gives the code the packet that has just been queued, unless it is to go unprotected."""
    state, coder = sender.state[0], sender.coder
    packet = headers.packets[state.packets_queued - 1]
    picture = headers.pictures[packet.picture]
    packet.symbol = NO_SYMBOL
    if coder.rules.step < 0 or (sender.parity.only_base_layer and picture.temporal_layer > 0):
        return
    code = coder.state[0]
    if code.oldest == code.sources:
        state.block_ends_ns = min(now_ns + sender.parity.timeout_ns, NEVER)
    code.picture, packet.symbol = packet.picture, code.sources
    picture.parity_end = _NOT_YET
    add_source(coder, state.packets_queued - 1, packet.wire_bytes)
    _advance(sender, headers, now_ns, SOURCE_ADDED)


@network_step
def end_picture(sender: Sender, headers: Headers, now_ns: int, picture: int) -> None:
    """Tells the code that a picture has ended, or closes it if it is to end with this one."""
    rules = sender.parity
    if sender.coder.rules.step >= 0:
        sender.coder.state[0].picture = picture
        closes = rules.flushes or picture + 1 in (rules.lossless_pictures, len(headers.pictures))
        _advance(sender, headers, now_ns, CLOSED if closes else PICTURE_ENDED)


@network_step
def end_block(sender: Sender, headers: Headers, now_ns: int) -> None:
    """Closes the open block, whose time is up."""
    _advance(sender, headers, now_ns, CLOSED)


@network_step
def follow_report(sender: Sender, now_ns: int, first_sequence: int) -> None:
    """Tells an adaptive code of the losses in a report that the sender is taking."""
    state, code = sender.state[0], sender.coder.state[0]
    if sender.coder.rules.residual:
        fade_reports(code, now_ns - state.report_received_ns)
        for sequence in range(max(first_sequence, state.counted_end), state.report_end):
            count_report(code, sender.sent_packets[sequence].arrival_ns == NEVER)
        state.counted_end = state.report_end
        code.retries = sender.parity.resending_ns // max(state.round_trip_ns, 1)


@network_step
def _advance(sender: Sender, headers: Headers, now_ns: int, event: int) -> None:
    """Runs the code's step, queues its parity, and notes the pictures that will get no more."""
    state, code = sender.state[0], sender.coder.state[0]
    sources, parities, _ = sender.coder.covers
    first_parity, oldest = code.parities, code.oldest
    advance(sender.coder, event)
    for number in range(first_parity, code.parities):
        headers.packets[state.packets_queued] = headers.packets[state.packets_queued - 1]
        packet = headers.packets[state.packets_queued]
        packet.is_parity, packet.symbol = True, number
        packet.pictures = packet.segments = 0
        packet.wire_bytes = parities[number].wire_bytes
        queue_packet(sender, now_ns, packet.wire_bytes)
    for source in range(oldest, code.oldest):
        picture = sources[source].picture
        if source + 1 == code.sources or sources[source + 1].picture != picture:
            headers.pictures[picture].parity_end = state.packets_queued
    if code.oldest == code.sources:
        state.block_ends_ns = NEVER
