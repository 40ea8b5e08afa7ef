"""Takes feedback from the receiver to the sender. This way has a delay and losses, but no queue."""

from typing import NamedTuple

import numpy as np

from channel.arrays import Flags, Records
from channel.jit import network_step
from channel.network.rules import NEVER

# A feedback packet is a run of items. These are their kinds, each with its subject:
#
# - NACK: the number of a missing packet.
# - KEY_REQUEST: the newest picture that is known to be incomplete, or -1.
# - PICTURE_REPORT: how many pictures the receiver has judged to be whole or not.
# - ARRIVAL: a sequence number. `time_ns` is when that transmission arrived.
# - END_OF_REPORT: the first sequence number that the report covers. `time_ns` is when it was sent.
NACK, KEY_REQUEST, PICTURE_REPORT, ARRIVAL, END_OF_REPORT = range(5)

ITEM = np.dtype(
    [("due_ns", np.int64), ("time_ns", np.int64), ("kind", np.int32), ("subject", np.int32)]
)
# These count all that has been sent or taken so far.
_COUNTS = ("packets", "items_sent", "items_taken")
# A trace may add to the delay for a while. No packet overtakes the last, which is due at this time.
RETURN_STATE = np.dtype([(name, np.int64) for name in (*_COUNTS, "added_delay_ns", "last_due_ns")])


class ReturnPath(NamedTuple):
    """The way back."""

    delay_ns: int
    state: Records
    # Whether each feedback packet is lost. It is empty if none can be.
    is_lost: Flags
    # A ring of the items that are on their way. Its length is a power of two.
    items: Records


@network_step
def add_item(back: ReturnPath, now_ns: int, kind: int, subject: int, time_ns: int) -> None:
    """Adds an item to the feedback packet that is being sent, unless that packet gets lost."""
    state = back.state[0]
    if len(back.is_lost) and back.is_lost[state.packets]:
        return
    item = back.items[state.items_sent & (len(back.items) - 1)]
    state.items_sent += 1
    state.last_due_ns = max(state.last_due_ns, now_ns + back.delay_ns + state.added_delay_ns)
    item.due_ns = state.last_due_ns
    item.kind = kind
    item.subject = subject
    item.time_ns = time_ns


@network_step
def end_packet(back: ReturnPath) -> None:
    """Ends a feedback packet. Its items arrive together, or are lost together."""
    back.state[0].packets += 1


@network_step
def next_feedback_ns(back: ReturnPath) -> int:
    """Returns when the next item reaches the sender, or `NEVER` if none is on its way."""
    state = back.state[0]
    if state.items_taken == state.items_sent:
        return NEVER
    return int(back.items[state.items_taken & (len(back.items) - 1)].due_ns)


@network_step
def pop_item(back: ReturnPath) -> int:
    """Takes the next item off the way back, and returns its index in `items`."""
    back.state[0].items_taken += 1
    return int((back.state[0].items_taken - 1) & (len(back.items) - 1))
