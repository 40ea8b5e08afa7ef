"""Takes the packets of each picture as it is captured, and hands them to the pacer with parity."""

from channel.arrays import Records
from channel.endpoints.headers import Headers
from channel.endpoints.rules import Schedule
from channel.endpoints.sender.pacer import queue_packet
from channel.endpoints.sender.parity import end_block, end_picture, protect
from channel.endpoints.sender.state import Sender
from channel.jit import network_kernel, network_step, of_fixed_types


@of_fixed_types
@network_kernel
def take_offer(
    state: Records, offered: Records, pictures: Records, new_pictures: Records, new_packets: Records
) -> None:
    """Keeps the next pictures and their packets, for which there must be room."""
    sender = state[0]
    for index in range(len(new_pictures)):
        pictures[sender.pictures_captured + index] = new_pictures[index]
    for index in range(len(new_packets)):
        offered[index] = new_packets[index]
    sender.pictures_offered = sender.pictures_captured + len(new_pictures)
    sender.packets_offered = len(new_packets)
    sender.next_offered = 0
    sender.wants_key_picture = False


@network_step
def capture(sender: Sender, headers: Headers) -> None:
    """Notes that the next picture has been coded."""
    state = sender.state[0]
    if headers.pictures[state.pictures_captured].is_key:
        state.last_key_picture = state.pictures_captured
    state.pictures_captured += 1


@network_step
def release(sender: Sender, headers: Headers, schedule: Schedule, now_ns: int) -> None:
    """Gives the pacer all that is ready, and works out when more will be."""
    state = sender.state[0]
    if now_ns >= state.block_ends_ns:
        end_block(sender, headers, now_ns)
    while state.pictures_released < state.pictures_captured:
        picture = state.pictures_released
        while state.next_offered < state.packets_offered:
            packet = sender.offered[state.next_offered]
            if packet.picture != picture:
                break
            ready_ns = schedule.pictures[picture].ready_ns + packet.after_ns
            if ready_ns > now_ns:
                state.release_ns = min(ready_ns, state.block_ends_ns)
                return
            headers.packets[state.packets_queued] = packet
            queue_packet(sender, now_ns, packet.wire_bytes)
            protect(sender, headers, now_ns)
            state.next_offered += 1
        end_picture(sender, headers, now_ns, picture)
        headers.pictures[picture].packets_end = state.packets_queued
        state.pictures_released += 1
    state.release_ns = state.block_ends_ns
