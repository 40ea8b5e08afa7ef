"""Loads a user's file as a stream to send, with the pictures that it is scored against."""

import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Integers
from codec.base.errors import VideoError
from codec.h263.decoder.stream_file import is_bare_h263
from codec.interface.stream import PreparedStream
from codec.library.nal import NalCodec
from codec.model.bitstream import Bitstream
from codec.user_stream.h263 import BY_FFMPEG, BY_SIMCTL, read_h263
from codec.user_stream.length import check_repeats, first_pictures, lasting
from codec.user_stream.reading import (
    MAX_REORDER_DEPTH,
    Codecs,
    CodedFile,
    codec_name,
    in_display_order,
    naming_bad_headers,
    output_order,
    read_coded_file,
)
from codec.user_stream.reference import load_reference
from codec.user_stream.refresh import count_incomplete
from codec.video.clip import Clip
from codec.video.joining import find_join
from codec.video.layers import check_layers
from codec.video.picture_file import check_clip_size, collect_pictures
from codec.video.pictures import Repeated
from codec.video.raw import is_raw
from codec.video.source import DEFAULT_RATE, StreamSource, inspect_coded_file, pictures_within
from codec.video.streams import opened_video

logger = logging.getLogger(__name__)


class StreamFacts(NamedTuple):
    """What planning must know of a user's stream."""

    # Its name in the table of the streams' codecs.
    codec: str
    bitrate: float
    key_pictures: int
    segments: int
    has_b_pictures: bool
    # Why simctl's concealment cannot run in its prediction loop, if it cannot.
    concealment_obstacle: str | None
    # For so many frame periods a B picture waits for a later picture.
    reorder_periods: int
    # So many pictures come from the file. Any after them repeat it.
    file_pictures: int
    # If the file is a transport stream, the identifier of its video's packets.
    video_pid: int | None
    # So many of the file's first pictures are not scored, as it joins an intra refresh midway.
    incomplete_pictures: int

    @property
    def family(self) -> str:
        """Its codec, as `encoder.codec` would name it."""
        return "h263" if self.codec in (BY_SIMCTL, BY_FFMPEG) else self.codec


@dataclass(frozen=True, eq=False)
class CodedClip(Clip):
    """A clip that comes with its encoding. Its pictures are the reference, or the clean decode."""

    bitstream: Bitstream = field(kw_only=True)
    facts: StreamFacts = field(kw_only=True)
    # The segments as the file has them, before any repeat.
    file_segments: Sequence[bytes] = field(kw_only=True)

    def digest(self) -> str:
        stream = self.bitstream
        digest = hashlib.sha256(
            f"{super().digest()} {stream.codec} {stream.segment_bytes}".encode()
        )
        digest.update(bytes(stream))
        # Which pictures are scored decides the rows too.
        digest.update(bytes(self.facts.incomplete_pictures))
        return digest.hexdigest()

    def scored(self, unscored: int) -> Integers:
        """Incomplete pictures are left out too, in every repeat of the file."""
        numbers = np.arange(unscored, len(self.pictures))
        return numbers[numbers % self.facts.file_pictures >= self.facts.incomplete_pictures]

    def encoding_sample(self, count: int) -> "CodedClip":
        """Returns the whole clip, because its stream is at hand and cannot be cut at will."""
        return self


def load_coded_clip(
    source: StreamSource, locate: Callable[[str], Path], codecs: Codecs
) -> CodedClip:
    """Reads the stream of `source.path`, and the pictures of `source.reference` if that is set."""
    file = locate(source.path)
    _check_settings(file, source)
    with naming_bad_headers(file):
        # The frame rate is needed first only for a duration, and takes longer than any refusal.
        inspected = cache(partial(inspect_coded_file, file, source))
        count = pictures_within(source.duration, inspected()[0]) if source.duration else None
        once = _read_bitstream(file, source, codecs, source.frames or count)
        frame_rate, converter = inspected()
        once = replace(once, frame_rate=frame_rate)
        if source.frames:
            once = first_pictures(file, once, source.frames)
        codec = codecs[once.codec]
        bitstream = lasting(file, once, count, codec) if count else once
        once = min(once, bitstream, key=lambda each: len(each.pictures))
        stream = codec.prepare(once)
        incomplete = count_incomplete(file, once, codec) if isinstance(codec, NalCodec) else 0
    if any(converter.orientation):
        logger.warning(
            "%s asks to be turned, but is sent, scored and shown as it is coded.", file.name
        )
    decoded = _clean_decode(file, stream)
    if source.reference:
        pictures = load_reference(
            locate(source.reference), source, once, decoded, converter.orientation, incomplete
        )
    else:
        picture_bytes = bitstream.size.picture_bytes
        pictures = collect_pictures(str(file), decoded, picture_bytes, len(stream.pictures))
    if len(bitstream.pictures) > len(pictures):
        pictures = Repeated(pictures, len(bitstream.pictures))
        stream = codec.prepare(bitstream)
        check_repeats(file, stream, len(once.pictures))
    facts = StreamFacts(
        codec=bitstream.codec,
        bitrate=bitstream.bitrate,
        key_pictures=sum(
            not picture.references and picture.timestamp % len(once.pictures) >= incomplete
            for picture in stream.pictures
        ),
        segments=bitstream.segment_count,
        has_b_pictures=bool(bitstream.display_order),
        concealment_obstacle=stream.concealment_obstacle,
        reorder_periods=bitstream.reorder_periods,
        file_pictures=len(once.pictures),
        video_pid=_video_pid(file),
        incomplete_pictures=incomplete,
    )
    display = converter.stored_display
    clip = CodedClip(
        bitstream.size,
        frame_rate,
        pictures,
        display,
        bitstream=bitstream,
        facts=facts,
        file_segments=[*chain.from_iterable(once.pictures)],
    )
    if source.unscored < len(pictures) and not len(clip.scored(source.unscored)):
        raise VideoError(
            f"source.unscored is {source.unscored}, which leaves only incomplete pictures of "
            f"{file} to score."
        )
    return clip


def _video_pid(file: Path) -> int | None:
    if is_bare_h263(file):
        return None
    with opened_video(file) as stream:
        return stream.id if stream.container.format.name == "mpegts" else None


def _check_settings(file: Path, source: StreamSource) -> None:
    if not file.is_file() or is_raw(file, None, None) or file.suffix.lower() == ".y4m":
        raise VideoError(
            f"{file} is not a coded video, so encoder.codec: copy has no stream to send. Name a "
            "codec to encode it with."
        )
    for key in ("resize", "size", "format"):
        if getattr(source, key) and not source.reference:
            raise VideoError(
                f"source.{key} can only describe source.reference here: encoder.codec: copy sends "
                "the file's stream as it is."
            )


def _read_bitstream(
    file: Path, source: StreamSource, codecs: Codecs, wanted: int | None
) -> Bitstream:
    """Returns the pictures of a file that a player would show, or at least the first `wanted`."""
    if codec_name(file, codecs) == "h263":
        size, pictures = read_h263(file)
        name = BY_FFMPEG if source.is_left_to_library else BY_SIMCTL
        bitstream = Bitstream(name, size, DEFAULT_RATE, tuple(pictures[:wanted]))
        _check_length(file, bitstream)
        return bitstream
    check_layers(file, is_sent=True)
    # More packets than pictures are read, since some are hidden and some come out of order.
    limit = wanted and 2 * wanted + 4 * MAX_REORDER_DEPTH
    coded = read_coded_file(file, codecs, from_start=True, packet_limit=limit)
    if coded.found.unreadable:
        raise VideoError(f"{file} is truncated or damaged: a header cannot be read.")
    _check_length(file, replace(coded.bitstream, pictures=coded.bitstream.pictures[:wanted]))
    shown = _pictures_to_send(file, coded)
    if unshown := len(coded.bitstream.pictures) - len(shown):
        logger.warning(
            "%s begins with an open GOP, whose leading pictures cannot be decoded. They are not "
            "sent (%d).",
            file.name,
            unshown,
        )
    if coded.edited_out > unshown:
        logger.warning(
            "The edit list of %s hides pictures that others need. They are sent and scored too.",
            file.name,
        )
    return in_display_order(coded.bitstream, shown)


def _pictures_to_send(file: Path, coded: CodedFile) -> list[int]:
    """Returns the pictures' numbers in display order, without those that lead an open GOP.

    Those come right after the first picture, and nothing else predicts from them. Any other that a
    player hides, such as the start of a rolling refresh, must be sent for the sake of the rest.
    """
    count = len(coded.bitstream.pictures)
    for shows_damage in (True,) if find_join(file) else (False, True):
        shown = output_order(coded, shows_damage)
        leading = count - len(shown)
        if shown and sorted(shown) == [0, *range(1 + leading, count)]:
            return shown
    raise VideoError(f"{file} is damaged, or has pictures that its decoder does not give out.")


def _check_length(file: Path, bitstream: Bitstream) -> None:
    check_clip_size(str(file), len(bitstream.pictures) * bitstream.size.picture_bytes)


def _clean_decode(file: Path, stream: PreparedStream) -> Iterator[Bytes]:
    """Yields the stream's pictures with nothing lost."""
    for number, shown in enumerate(stream.clean_pictures()):
        if len(shown.concealed):
            raise VideoError(f"{file} is truncated or damaged at picture {number}.")
        yield shown.pixels
