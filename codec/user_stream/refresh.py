"""Counts the incomplete first pictures of a recording that joins an intra refresh midway.

A recovery point may be missing, or promise too much, so the count is measured. The stream is
decoded twice: from nothing, and then with other pictures in place of those that it lacks. A picture
is complete once that makes no difference.
"""

import logging
import zlib
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

from codec.base.arrays import Bytes, Floats
from codec.base.errors import VideoError
from codec.library.decoder import LibraryDecoder
from codec.library.nal import NalCodec
from codec.model.bitstream import Bitstream
from codec.user_stream.reading import MAX_REORDER_DEPTH
from codec.video.streams import SHOW_DAMAGE

logger = logging.getLogger(__name__)

# A refresh must be done within so many pictures, which are a minute's at the usual rate.
_MAX_PICTURES = 1800
_SAMPLED_PIXELS = 8192
# x265's refresh leaks, so its pictures may never become exact. If waiting for that would leave less
# than this share of them, a picture counts as complete once its two decodes agree to this PSNR.
_LEAST_SCORED_SHARE = 1 / 3
_NEARLY_EXACT_DB = 45


class _Fingerprint(NamedTuple):
    checksum: int
    luma_samples: Bytes


def count_incomplete(file: Path, bitstream: Bitstream, codec: NalCodec) -> int:
    """Returns how many of the first pictures that are shown are incomplete, and gives a notice."""
    syntax = codec.read_syntax(bitstream)
    if syntax.starts_at_entry_point:
        return 0
    total = min(len(bitstream.pictures), _MAX_PICTURES)
    errors = _errors(bitstream, syntax.is_key, codec)
    count = int(np.flatnonzero(errors).max(initial=-1)) + 1
    if total - count < _LEAST_SCORED_SHARE * total:
        tolerance = 255**2 / 10 ** (_NEARLY_EXACT_DB / 10)
        count = int(np.flatnonzero(errors > tolerance).max(initial=-1)) + 1
    if count >= total:
        raise VideoError(
            f"{file} begins with no key picture, and no intra refresh completes any of the "
            f"{count:,} pictures that were read. Take more of it, or record from a key picture."
        )
    if count:
        logger.warning(
            "%s has no key picture to start from: it joins an intra refresh midway. Its first %d "
            "pictures are incomplete, so they are sent but not scored.%s",
            file.name,
            count,
            " Its refresh leaks, so later ones keep traces of the join."
            if errors[count:].any()
            else "",
        )
    return count


def _errors(bitstream: Bitstream, is_key: Sequence[bool], codec: NalCodec) -> Floats:
    """Returns the mean squared error between each picture's two decodes, in display order.

    It is zero only if they are the same. The pictures from a key picture on are left out.
    """
    count = min([*is_key[1:], True].index(True) + 1, _MAX_PICTURES)
    times = bitstream.timestamps[:count]
    # An end of sequence would make the decoder forget the pictures that it is primed with.
    pictures = tuple(
        tuple(segment.removesuffix(codec.end_of_sequence) for segment in picture)
        for picture in bitstream.pictures[:count]
    )
    syntax = codec.read_syntax(replace(bitstream, pictures=pictures))
    # With less room, the decoder drops B pictures where the restart upsets their order.
    depth = MAX_REORDER_DEPTH if bitstream.display_order else 0
    plain, primed = (LibraryDecoder(codec, syntax.extradata, SHOW_DAMAGE, depth) for _ in range(2))
    first = _fingerprints(plain.decode_all(map(syntax.whole_packets, range(count)), times))
    priming, again = codec.header_reader().restarted(pictures)
    frames = (frame for n in range(priming) for frame in primed.decode(syntax.whole_packets(n), -1))
    # What no refresh has reached is still grey, just as missing pictures are taken to be.
    for frame in deque(frames, maxlen=MAX_REORDER_DEPTH):
        _paint_white(frame)
    second = _fingerprints(primed.decode_all(([each] for each in again), times)) if priming else {}
    return np.array([_error(first.get(time), second.get(time)) for time in sorted(times)])


def _paint_white(frame: av.VideoFrame) -> None:
    """Overwrites the buffer from which the decoder predicts."""
    bits = frame.format.components[0].bits
    for plane in frame.planes:
        np.frombuffer(memoryview(plane), np.uint8 if bits == 8 else np.uint16)[:] = (1 << bits) - 1


def _fingerprints(frames: Iterable[av.VideoFrame]) -> dict[int | None, _Fingerprint]:
    """Returns what is needed to compare each frame, by its time stamp."""
    prints = {}
    for frame in frames:
        planes = np.ascontiguousarray(frame.to_ndarray(format="yuv444p"), np.uint8)
        places = np.random.default_rng(0).integers(planes[0].size, size=_SAMPLED_PIXELS)
        prints[frame.pts] = _Fingerprint(zlib.crc32(planes.data), planes.take(places))
    return prints


def _error(first: _Fingerprint | None, second: _Fingerprint | None) -> float:
    if not first or not second:
        return np.inf
    if first.checksum == second.checksum:
        return 0
    differences = np.subtract(first.luma_samples, second.luma_samples, dtype=np.int32)
    return max(int(np.square(differences).sum()), 1) / _SAMPLED_PIXELS
