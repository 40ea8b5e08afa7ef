"""Counts a stream's bits as they go on the wire, against `transport.bitrate`."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from channel.fec.base import NoFec
from channel.transmission import picture_bits, stream_bits
from channel.transport import Transport
from codec.model.bitstream import SegmentBits
from codec.model.budget import Budget
from jobs.sweep.parity import timeout_of


def wire_budget(transport: Transport, frame_rate: Fraction, protected_period: int) -> Budget:
    """Returns the budget of a transport whose FEC protects one picture in `protected_period`."""
    assert transport.bitrate
    timeout = timeout_of(transport.fec) or 0
    most_pictures = math.ceil(Fraction(timeout) * frame_rate / 1000 / protected_period)
    return Budget(
        transport.bitrate,
        partial(picture_bits, transport, most_pictures=most_pictures),
        partial(_total_bits, transport, most_pictures, protected_period),
    )


def _total_bits(
    transport: Transport, most_pictures: int, protected_period: int, pictures: Sequence[SegmentBits]
) -> int:
    unprotected = [each for number, each in enumerate(pictures) if number % protected_period]
    bits = stream_bits(transport.model_copy(update={"fec": NoFec()}), unprotected)
    return bits + stream_bits(transport, pictures[::protected_period], most_pictures)
