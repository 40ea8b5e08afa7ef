"""Puts the packets of a report in the order in which they arrived."""

from channel.arrays import Integers, Records
from channel.jit import network_step
from channel.network.rules import NEVER


@network_step
def sort_by_arrival(packets: Records, order: Integers) -> int:
    """Writes the indices of the packets that arrived into `order`, and returns their count.

    It sorts by insertion, which is quickest when few packets have been overtaken.
    """
    count = 0
    for index in range(len(packets)):
        arrival_ns = packets[index].arrival_ns
        if arrival_ns != NEVER:
            place = count
            while place and packets[order[place - 1]].arrival_ns > arrival_ns:
                order[place] = order[place - 1]
                place -= 1
            order[place] = index
            count += 1
    return count
