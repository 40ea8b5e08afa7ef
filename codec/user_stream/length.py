"""Cuts a user's stream to `source.frames`, and cuts or repeats it to fill `source.duration`."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from codec.base.errors import VideoError
from codec.interface.codec import Codec
from codec.interface.stream import PreparedStream
from codec.library.base import DecodingLibrary
from codec.model.bitstream import Bitstream
from codec.user_stream.reading import MAX_STREAM_BYTES, in_display_order


def first_pictures(file: Path, bitstream: Bitstream, count: int) -> Bitstream:
    """Returns the first `count` pictures. They must also be the first that are decoded."""
    timestamps = bitstream.timestamps
    if count < len(timestamps) and max(timestamps[:count]) >= count:
        raise VideoError(
            f"source.frames is {count}, which would part B pictures of {file} from a picture that "
            f"they need. Take {' or '.join(map(str, _nearest_cuts(timestamps, count)))}."
        )
    numbers = range(min(count, len(timestamps)))
    return in_display_order(bitstream, sorted(numbers, key=timestamps.__getitem__))


def lasting(file: Path, bitstream: Bitstream, count: int, codec: Codec[Any]) -> Bitstream:
    """Returns `count` pictures, or the nearest number that parts no B picture from its needs."""
    period = len(bitstream.pictures)
    if count > period:
        if count / period * len(bytes(bitstream)) > MAX_STREAM_BYTES:
            raise VideoError(
                f"source.duration would repeat {file} to over {MAX_STREAM_BYTES >> 30} GiB of "
                "coded video, the limit. Shorten it, and run more trials."
            )
        starts = range(0, count, period)
        bitstream = replace(
            bitstream,
            pictures=_repeatable(bitstream, codec) * (len(starts) - 1) + bitstream.pictures,
            display_order=tuple(each + time for each in starts for time in bitstream.display_order),
        )
    cuts = _nearest_cuts(bitstream.timestamps, count)
    return first_pictures(file, bitstream, min(cuts, key=lambda cut: abs(cut - count)))


def _repeatable(bitstream: Bitstream, codec: Codec[Any]) -> tuple[tuple[bytes, ...], ...]:
    """Returns the pictures, so ended that the first can follow the last.

    A recording of a broadcast often has no IDR picture to begin with. A decoder starts afresh at
    its first picture only if the sequence before has been ended.
    """
    if not isinstance(codec, DecodingLibrary) or codec.read_syntax(bitstream).is_key[0]:
        return bitstream.pictures
    *pictures, (*segments, last) = bitstream.pictures
    return *pictures, (*segments, last + codec.end_of_sequence)


def check_repeats(file: Path, stream: PreparedStream, period: int) -> None:
    """Raises a VideoError unless the second `period` pictures decode just as the first do."""
    shown = islice(stream.clean_pictures(), 2 * period)
    sums = [(zlib.crc32(picture.pixels.data), len(picture.concealed)) for picture in shown]
    for number, (first, second) in enumerate(zip(sums, sums[period:], strict=False)):
        if first != second:
            raise VideoError(
                f"source.duration cannot repeat {file}: its picture {number} decodes differently "
                "the second time. Cut the file to begin with an IDR or key picture."
            )


def _nearest_cuts(timestamps: Sequence[int], count: int) -> list[int]:
    """Returns the nearest counts of pictures, up to `count` and above, that need no later one."""
    counts = np.arange(1, len(timestamps) + 1)
    cuts = counts[np.maximum.accumulate(timestamps) < counts]
    return [*cuts[cuts <= count][-1:].tolist(), *cuts[cuts > count][:1].tolist()]
