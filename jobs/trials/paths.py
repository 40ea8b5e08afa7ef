"""Assigns descriptions to network paths, one each or all on one, and merges what arrives."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from channel.fec.in_python import PictureKind
from channel.transmission import Transmission
from channel.transport import Transport
from codec.model.bitstream import bits_of
from codec.model.coded_picture import CodedPicture
from codec.model.decoding import ReceivedStream
from codec.resilience.descriptions.base import Descriptions
from jobs.trials.payload import Payload

# It is large, because the substreams that a channel takes for itself count up from zero.
_FIRST_PATH_SUBSTREAM = 1 << 21


class _Subframe(NamedTuple):
    """One coded picture of one description. Sorted, they are in the order sent."""

    is_exposed: bool
    # The number of the source's picture that it comes from.
    source_picture: int
    description: int
    # Where it begins in the payload, whose descriptions lie end to end.
    first_segment: int
    first_bit: int
    coded: CodedPicture


class PathStream:
    """What is sent over one path, and so through one realisation of the channel."""

    def __init__(
        self, number: int, subframes: Sequence[_Subframe], transport: Transport, macroblocks: int
    ) -> None:
        # The first path sees the same losses as a single stream does (common random numbers).
        self.substream = (_FIRST_PATH_SUBSTREAM + number,) if number else ()
        protected = sum(not each.is_exposed for each in subframes)
        self.transport = transport.model_copy(update={"protect_first": protected})
        self.source_pictures = [each.source_picture for each in subframes]
        # The subframes, with their references counted in the order sent.
        numbers = {(each.description, each.coded.number): n for n, each in enumerate(subframes)}
        self.pictures = [
            coded._replace(references=tuple(numbers[description, n] for n in coded.references))
            for _, _, description, _, _, coded in subframes
        ]
        # The index in the payload of each segment, and the bit there at which each subframe begins.
        self.segments = np.concatenate(
            [each.first_segment + np.arange(len(each.coded.segments)) for each in subframes]
        )
        self.payload_starts = np.array([each.first_bit for each in subframes])
        self.path_starts = np.cumsum([0, *(bits_of(each.segment_bits) for each in self.pictures)])
        self._macroblocks = macroblocks

    @cached_property
    def transmission(self) -> Transmission:
        sizes = [each.segment_bits for each in self.pictures]
        kinds = [PictureKind(each.is_key, each.temporal_layer) for each in self.pictures]
        return Transmission(self.transport, sizes, self._macroblocks, kinds)


def path_streams(
    payload: Payload, method: Descriptions, transport: Transport, pictures: int
) -> list[PathStream]:
    """Returns the stream of each path that carries anything. The source has so many `pictures`.

    The first `transport.protect_first` subframes of each description always arrive. A description
    that is withheld is not sent, and costs nothing.
    """
    by_path: dict[int, list[_Subframe]] = {}
    first_segment = first_bit = 0
    for description, stream in enumerate(payload.streams):
        path = method.path_of(description)
        source_pictures = method.pictures_of(description // method.per_loop, pictures)
        for index, bits in enumerate(payload.segment_bits[description]):
            if path is not None:
                order = index >= transport.protect_first, source_pictures[index], description
                coded = stream.pictures[index]._replace(segment_bits=bits)
                subframe = _Subframe(*order, first_segment, first_bit, coded)
                by_path.setdefault(path, []).append(subframe)
            first_segment += len(bits)
            first_bit += bits_of(bits)
    return [
        PathStream(path, sorted(each), transport, payload.streams[0].grid.macroblocks)
        for path, each in by_path.items()
    ]


def merged(
    payload: Payload, paths: Sequence[PathStream], parts: Sequence[ReceivedStream], trials: int
) -> ReceivedStream:
    """Combines what arrived on each path into what arrived of the whole payload."""
    if len(payload.streams) <= 1:
        return parts[0]
    segments = sum(each.bitstream.segment_count for each in payload.streams)
    arrived = np.zeros((trials, segments), np.bool_)
    flips = [np.empty(0, np.int64)] * trials * any(part.flips for part in parts)
    for path, part in zip(paths, parts, strict=True):
        arrived[:, path.segments] = part.arrived
        for trial, on_path in enumerate(part.flips):
            if len(on_path):
                subframes = np.searchsorted(path.path_starts, on_path, "right") - 1
                in_payload = on_path - path.path_starts[subframes] + path.payload_starts[subframes]
                flips[trial] = np.union1d(flips[trial], in_payload)
    return ReceivedStream(arrived, flips)
