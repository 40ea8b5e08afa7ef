"""Defines the `source` section of a sweep, and loads the clip that it selects from a file."""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from fractions import Fraction
from itertools import chain, takewhile
from pathlib import Path
from typing import Annotated, ClassVar

import av
from pydantic import AfterValidator, Field

from codec.base.duration import Duration, within
from codec.base.errors import VideoError
from codec.base.features import NEEDS_AN_ENCODER, NEEDS_ANOTHER_CODEC, Capability, Needs
from codec.base.options import Options
from codec.video import y4m
from codec.video.clip import Clip
from codec.video.container import open_container
from codec.video.conversion import Converter
from codec.video.footage import Footage
from codec.video.frame_rate import choose_frame_rate
from codec.video.image_sequence import is_sequence_name, open_sequence
from codec.video.picture_file import collect_pictures
from codec.video.pictures import BackAndForth
from codec.video.raw import is_raw, open_raw
from codec.video.raw_layout import checked_format
from codec.video.size import Size, parse_size

logger = logging.getLogger(__name__)

DEFAULT_RATE = Fraction(30)
MAX_PICTURES_OF_DURATION = 216_000
# Of a file that is longer than `source.duration`, only that is read, and this margin.
_MARGIN_FACTOR = 1.1
_MARGIN_SECONDS = 1.0
_HIGHEST_USUAL_RATE = Fraction(60)

SizeText = Annotated[str, AfterValidator(lambda text: str(parse_size(text)))]


class SourceSettings(Options):
    """These settings name the source video, and say which pictures to take and at what size."""

    path: str = Field(
        "carphone",
        min_length=1,
        description="a clip, relative to the sweep file, or carphone, bikes or bigbuckbunny",
    )
    size: SizeText | None = Field(
        None,
        description="sqcif, qcif, cif, 4cif, 16cif or as in 176x144; raw files need it, and "
        "others must agree",
    )
    rate: float | None = Field(
        None,
        ge=0.01,
        le=1000,
        description="the frame rate before skip, in pictures a second; by default the file's",
    )
    start: int = Field(0, ge=0, description="the first picture to take")
    skip: int = Field(1, ge=1, description="takes every k-th picture")
    frames: int | None = Field(None, ge=1, description="how many pictures to take; by default all")
    resize: SizeText | None = Field(None, description="a size to scale to, with the Lanczos filter")
    duration: Annotated[Duration, within("1ms", "1h")] | None = Field(
        None,
        description="a time such as 60s; the clip is cut to it, or runs forwards and backwards to "
        "fill it; a copied stream is repeated",
    )
    format: Annotated[str, AfterValidator(checked_format)] | None = Field(
        None,
        description="a raw file's pixel format, such as yuv420p10le or nv12; by default from its "
        "name",
    )
    reference: str | None = Field(
        None, min_length=1, description="the clip that the stream was made from, to score against"
    )
    unscored: int = Field(
        0, ge=0, description="so many pictures at the start are sent, but left out of the scores"
    )

    key_needs: ClassVar[Mapping[str, Needs]] = {
        "start": {Capability.ENCODER: NEEDS_AN_ENCODER},
        "skip": {Capability.ENCODER: NEEDS_AN_ENCODER},
        "reference": {Capability.GIVEN_STREAM: NEEDS_ANOTHER_CODEC},
    }


class StreamSource(SourceSettings):
    """The source of a point that sends the file's own stream, and does not encode it anew."""

    # Whether the receiver is FFmpeg's decoder. For H.263, its pictures differ slightly from ours.
    is_left_to_library: bool = False


def load_clip(file: Path, settings: SourceSettings) -> Clip:
    """Loads the selected pictures of `file`, which is where `settings.path` was found."""
    times: list[float | None] = []
    with _open(file, settings) as footage:
        frames = _selected_frames(file, footage, settings, times, bool(settings.resize))
        first = next(frames)
        convert = Converter(file.name, footage, first, _size(settings.resize))
        if _size(settings.size) not in (None, footage.size, convert.upright_size):
            raise VideoError(
                f"source.size is {settings.size}, but {file} has pictures of "
                f"{convert.upright_size}. To scale them, use source.resize."
            )
        size = convert.size
        available = len(range(settings.start, footage.count, settings.skip))
        expected = min(available, settings.frames or available)
        if settings.duration and not settings.frames:
            frames = takewhile(lambda _: not _has_enough(footage, settings, times), frames)
            likely_rate = settings.rate or footage.frame_rate or DEFAULT_RATE
            expected = min(
                expected, math.ceil(settings.duration / 1000 * likely_rate / settings.skip)
            )
        converted = map(convert, chain([first], frames))
        pictures = collect_pictures(str(file), converted, size.picture_bytes, expected)
    rate = _frame_rate(file, footage, settings, times)
    bitrate = footage.mean_picture_bits and footage.mean_picture_bits * float(rate)
    rate /= settings.skip
    if settings.duration:
        count = pictures_within(settings.duration, rate)
        pictures = pictures[:count] if count <= len(pictures) else BackAndForth(pictures, count)
    return Clip(size, rate, pictures, convert.display, bitrate)


def _has_enough(footage: Footage, settings: SourceSettings, times: list[float | None]) -> bool:
    """Returns whether the pictures read so far, with these `times`, surely fill the duration.

    The frame rate is not settled until reading ends, so both the header and the time stamps must
    say so, with a margin. A header's wild rate is passed over.
    """
    assert settings.duration
    seconds = _MARGIN_FACTOR * settings.duration / 1000 + _MARGIN_SECONDS
    count = len(times) - settings.skip
    if settings.rate or times[0] is None or times[-1] is None:
        return count > seconds * (settings.rate or footage.frame_rate or DEFAULT_RATE)
    header_rate = min(footage.frame_rate or DEFAULT_RATE, _HIGHEST_USUAL_RATE)
    return times[-1] - times[0] > seconds and count > seconds * header_rate


def pictures_within(duration: Duration, frame_rate: Fraction) -> int:
    """Returns how many pictures fill `source.duration`."""
    count = round(duration * frame_rate / 1000)
    if not 1 <= count <= MAX_PICTURES_OF_DURATION:
        raise VideoError(
            f"source.duration is {duration}, which is {count:,} pictures at "
            f"{float(frame_rate):.4g} a second. It must hold from 1 to "
            f"{MAX_PICTURES_OF_DURATION:,}."
        )
    return count


def inspect_coded_file(file: Path, settings: SourceSettings) -> tuple[Fraction, Converter]:
    """Decodes a file as `load_clip` does, with the same checks and notices, but keeps no picture.

    Returns its frame rate, and the converter that would have made its pictures a clip's.
    """
    times: list[float | None] = []
    with open_container(file, is_sent=True) as footage:
        frames = _selected_frames(file, footage, settings, times, may_change_size=True)
        convert = Converter(file.name, footage, first := next(frames), None)
        convert(first)
        if settings.duration and not settings.frames:
            frames = takewhile(lambda _: not _has_enough(footage, settings, times), frames)
        deque(frames, maxlen=0)
    return _frame_rate(file, footage, settings, times), convert


def note_rate_above_source(name: str, source_bitrate: float | None, bitrate: float) -> None:
    """Warns if a lossy source is to be coded at a higher bit rate than its own.

    The text leaves out `bitrate`, so that a sweep over bit rates shows it only once.
    """
    if source_bitrate and bitrate > source_bitrate:
        logger.warning(
            "%s is itself lossy, at %.0f kbit/s, and is given a higher rate than that: the extra "
            "bits only reproduce its own artefacts, so PSNR overstates the quality.",
            name,
            source_bitrate / 1000,
        )


def _size(text: str | None) -> Size | None:
    return parse_size(text) if text else None


def _frame_rate(
    file: Path, footage: Footage, settings: SourceSettings, times: list[float | None]
) -> Fraction:
    """Returns the frame rate before skipping: the user's, the file's, or else the default."""
    if settings.rate:
        return Fraction(settings.rate).limit_denominator(1001)
    if rate := choose_frame_rate(file.name, footage.frame_rate, footage.stamps, times):
        return rate
    logger.warning("%s gives no picture rate: taking 30 a second (source.rate).", file.name)
    return DEFAULT_RATE


def _open(file: Path, settings: SourceSettings) -> AbstractContextManager[Footage]:
    """Opens the file with the reader that its name and first bytes call for."""
    reader: Callable[[Path], AbstractContextManager[Footage]] = open_container
    if not file.is_file() and is_sequence_name(file.name):
        reader = open_sequence
    else:
        with file.open("rb") as opened:
            head = opened.read(len(y4m.SIGNATURE))
        if not head:
            raise VideoError(f"{file} is empty.")
        if head == y4m.SIGNATURE or file.suffix.lower() == ".y4m":
            reader = y4m.open_y4m
        elif is_raw(file, _size(settings.size), settings.format):
            return open_raw(file, _size(settings.size), settings.format)
    if settings.format:
        raise VideoError(
            f"source.format is for raw video, and {file} states its own. Drop the key; or, if "
            "the file is raw, give it the suffix .yuv."
        )
    return reader(file)


def _selected_frames(
    file: Path,
    footage: Footage,
    settings: SourceSettings,
    times: list[float | None],
    may_change_size: bool,
) -> Iterator[av.VideoFrame]:
    """Yields the frames that `start`, `skip` and `frames` select.

    It appends to `times` the time of every picture that it reads from `start` on, skipped or not.
    """
    seen = kept = 0
    for frame in footage.frames:
        if seen >= settings.start:
            times.append(frame.time if footage.stamps else None)
        if seen >= settings.start and (seen - settings.start) % settings.skip == 0:
            if (frame.width, frame.height) != footage.size and not may_change_size:
                raise VideoError(f"{file} changes size at picture {seen}. Set source.resize.")
            yield frame
            kept += 1
            if kept == settings.frames:
                return
        seen += 1
    if not seen:
        raise VideoError(f"{file} holds no pictures.")
    if not kept:
        raise VideoError(f"source.start is {settings.start}, but {file} has only {seen} pictures.")
    if settings.frames:
        raise VideoError(
            f"source.frames is {settings.frames}, but {file} gives only {kept} "
            f"(of {seen}, with start {settings.start} and skip {settings.skip})."
        )
