"""Defines a transmission, or `copy`: one sending of a packet, on its way forwards.

A heartbeat is an empty packet that tells the receiver how much has been sent so far.
"""

import numpy as np

# These are the flows through the bottleneck. The competing flows count up from the last.
CALL, HEARTBEAT, FIRST_COMPETING = range(3)

# These are the fates of a transmission. On a dead link, one stays queued for ever.
QUEUED, DROPPED, LOST, ARRIVES = range(4)

TRANSMISSION = np.dtype(
    [
        # The sender fills in these, and they are all that the receiver reads. A heartbeat has the
        # numbers of the next packet and the next picture.
        ("flow", np.int16),
        # Only a competing call fills in this, as it keeps no other record of its packets.
        ("probe", np.int16),
        ("packet", np.int32),
        ("picture", np.int32),
        # The transport-wide sequence number, which counts retransmissions too.
        ("sequence", np.int32),
        # The time stamp of the last report that the sender has had, plus the time that it has held
        # it, or `NEVER`. The receiver's round trip is the time since, as in RFC 3550, 6.4.1.
        ("echo_ns", np.int64),
        ("wire_bytes", np.int32),
        ("is_resent", np.bool_),
        ("is_lossless", np.bool_),
        # Padding has no number or picture of its own, and tells the receiver only its sequence.
        ("is_padding", np.bool_),
        # The path fills in the rest: when it left the sender, left the bottleneck, and arrived.
        ("fate", np.int8),
        ("sent_ns", np.int64),
        ("left_ns", np.int64),
        ("arrival_ns", np.int64),
    ],
    align=True,
)
