"""Assigns descriptions to network paths, one each or all on one, and packetises each path."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from channel.transmission import Receptions, Transmission
from channel.transport import Transport
from codec.base.arrays import Flags, Integers
from codec.model.bitstream import SegmentBits, bits_of
from codec.resilience.descriptions.base import Descriptions
from jobs.trials.payload import Payload


class Subframe(NamedTuple):
    """One coded picture of one description."""

    segment_bits: SegmentBits
    # Where it begins in the payload, whose descriptions lie end to end.
    first_segment: int
    first_bit: int
    is_protected: bool
    # The number of the source's picture that it comes from.
    picture: int


class Path(NamedTuple):
    """The packets that go through one realisation of the channel."""

    number: int
    sent: Transmission
    # For each segment on this path, its index in the payload.
    segments: Integers
    # The bit at which each of its subframes begins: on this path, and in the payload.
    path_starts: Integers
    payload_starts: Integers
    # Its subframes, in the order sent.
    subframes: Sequence[Subframe]


def lay_out_paths(
    payload: Payload, method: Descriptions, transport: Transport, pictures: int
) -> list[Path]:
    """Returns the paths that carry anything. `pictures` is the length of the source.

    The first `transport.protect_first` subframes of each description always arrive. A description
    that is withheld is not sent, and costs nothing.
    """
    by_path: dict[int, list[Subframe]] = {}
    first_segment = first_bit = 0
    for description, subframes in enumerate(payload.segment_bits):
        path = method.path_of(description)
        picture_numbers = method.pictures_of(description // method.per_loop, pictures)
        for index, bits in enumerate(subframes):
            if path is not None:
                is_protected = index < transport.protect_first
                subframe = Subframe(
                    bits, first_segment, first_bit, is_protected, picture_numbers[index]
                )
                by_path.setdefault(path, []).append(subframe)
            first_segment += len(bits)
            first_bit += bits_of(bits)
    macroblocks = payload.streams[0].grid.macroblocks
    return [
        _build_path(number, subframes_on_path, transport, macroblocks)
        for number, subframes_on_path in by_path.items()
    ]


def _build_path(
    number: int, subframes: list[Subframe], transport: Transport, macroblocks: int
) -> Path:
    """Packetises a path's subframes: the protected ones first, and then in picture order."""
    subframes.sort(key=lambda each: (not each.is_protected, each.picture))
    protected = sum(each.is_protected for each in subframes)
    segment_bits = [each.segment_bits for each in subframes]
    transport = transport.model_copy(update={"protect_first": protected})
    segments = [each.first_segment + np.arange(len(each.segment_bits)) for each in subframes]
    return Path(
        number=number,
        sent=Transmission(transport, segment_bits, macroblocks),
        segments=np.concatenate(segments),
        path_starts=np.array([*accumulate(map(bits_of, segment_bits), initial=0)]),
        payload_starts=np.array([each.first_bit for each in subframes]),
        subframes=subframes,
    )


def merge_receptions(
    paths: Sequence[Path], parts: Sequence[Receptions], trials: int, segments: int
) -> Receptions:
    """Combines what arrived on each path into what arrived of the whole payload.

    `segments` is the number of segments in the payload. Bit errors are moved from their positions
    on a path to their positions in the payload.
    """
    arrived: Flags = np.zeros((trials, segments), np.bool_)
    counts = np.zeros((3, trials), np.int64)
    flips = [np.empty(0, np.int64)] * trials
    for path, part in zip(paths, parts, strict=True):
        arrived[:, path.segments] = part.arrived
        counts += (part.packets_lost, part.bit_errors, part.packets_damaged)
        for trial in np.flatnonzero(part.packets_damaged).tolist():
            on_path = part.flips[trial]
            subframes = np.searchsorted(path.path_starts, on_path, "right") - 1
            in_payload = on_path - path.path_starts[subframes] + path.payload_starts[subframes]
            flips[trial] = np.union1d(flips[trial], in_payload)
    packets_lost, bit_errors, packets_damaged = counts
    return Receptions(arrived, packets_lost, bit_errors, packets_damaged, flips)
