"""Counts a stream's bits as they go on the wire, against `transport.bitrate`."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Protocol

from channel.fec.base import NoFec
from channel.fec.in_python import PictureKind
from channel.transmission import picture_bits, stream_bits
from channel.transport import Transport
from codec.model.bitstream import SegmentBits
from codec.model.budget import Budget
from codec.model.layers import pattern_of
from codec.settings import EncoderSettings
from jobs.sweep.parity import timeout_of


class Pilot(Protocol):
    """Counts a stream's bits where they depend on the link, which its `identity` names."""

    @property
    def identity(self) -> str: ...

    def total_bits(self, sizes: Sequence[SegmentBits]) -> int: ...


def wire_budget(
    transport: Transport, frame_rate: Fraction, protected_period: int, encoder: EncoderSettings
) -> Budget:
    """Returns the budget of a transport whose FEC protects one picture in `protected_period`."""
    assert transport.bitrate
    timeout = timeout_of(transport.fec) or 0
    most_pictures = math.ceil(Fraction(timeout) * frame_rate / 1000 / protected_period)
    return Budget(
        transport.bitrate,
        partial(picture_bits, transport, most_pictures=most_pictures),
        partial(_total_bits, transport, most_pictures, protected_period, encoder),
    )


def picture_kinds(encoder: EncoderSettings, count: int) -> list[PictureKind]:
    """Returns the kinds of so many pictures, if no key picture is asked for."""
    layers = pattern_of(encoder.temporal_layers).layers
    since_key = (number % (encoder.intra_period or count) for number in range(count))
    return [PictureKind(not each, layers[each % len(layers)]) for each in since_key]


def _total_bits(
    transport: Transport,
    most_pictures: int,
    protected_period: int,
    encoder: EncoderSettings,
    pictures: Sequence[SegmentBits],
) -> int:
    unprotected = [each for number, each in enumerate(pictures) if number % protected_period]
    bits = stream_bits(transport.model_copy(update={"fec": NoFec()}), unprotected)
    kinds = picture_kinds(encoder, len(pictures))[::protected_period]
    return bits + stream_bits(transport, pictures[::protected_period], most_pictures, kinds)
