"""The `source` section of a sweep, and the clip that it selects from a file."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import av
import numpy as np
from pydantic import AfterValidator, Field

from codec.arrays import frozen
from codec.errors import VideoError
from codec.options import Options
from codec.video import raw, y4m
from codec.video.clip import Clip
from codec.video.container import open_container
from codec.video.footage import Converter, Footage
from codec.video.size import parse_size

logger = logging.getLogger(__name__)

MOST_CLIP_BYTES = 4 << 30
DEFAULT_RATE = Fraction(30)

SizeText = Annotated[str, AfterValidator(lambda text: str(parse_size(text)))]


class SourceSettings(Options):
    path: str = Field("carphone", min_length=1)
    size: SizeText | None = None
    rate: float | None = Field(None, ge=0.01, le=1000)
    start: int = Field(0, ge=0)
    skip: int = Field(1, ge=1)
    frames: int | None = Field(None, ge=1)
    resize: SizeText | None = None


def load_clip(file: Path, settings: SourceSettings) -> Clip:
    """Reads `file`, which is where `settings.path` was found."""
    with _open(file, settings) as footage:
        size = parse_size(settings.resize) if settings.resize else footage.size
        convert, pixels = Converter(file.name, size), bytearray()
        for frame in _select(file, footage, settings):
            if len(pixels) + size.picture_bytes > MOST_CLIP_BYTES:
                raise VideoError(
                    f"{file} gives more than {MOST_CLIP_BYTES >> 30} GiB of pictures. "
                    "Keep fewer with source.frames or source.skip, or set source.resize."
                )
            pixels += convert(frame).data
    rate = Fraction(settings.rate).limit_denominator(1001) if settings.rate else footage.rate
    if rate is None:
        logger.warning("%s gives no picture rate: taking 30 a second (source.rate).", file.name)
    pictures = np.frombuffer(pixels, np.uint8).reshape(-1, size.picture_bytes)
    return Clip(size, (rate or DEFAULT_RATE) / settings.skip, frozen(pictures))


def _open(file: Path, settings: SourceSettings) -> AbstractContextManager[Footage]:
    with file.open("rb") as opened:
        head = opened.read(len(y4m.SIGNATURE))
    if not head:
        raise VideoError(f"{file} is empty.")
    if head == y4m.SIGNATURE or file.suffix.lower() == ".y4m":
        return y4m.open_y4m(file)
    if file.suffix.lower() in raw.SUFFIXES or (settings.size and file.suffix in ("", ".raw")):
        return raw.open_raw(file, parse_size(settings.size) if settings.size else None)
    return open_container(file)


def _select(file: Path, footage: Footage, settings: SourceSettings) -> Iterator[av.VideoFrame]:
    if settings.size not in (None, str(footage.size)):
        raise VideoError(
            f"source.size is {settings.size}, but {file} has pictures of {footage.size}. "
            "To scale them, use source.resize."
        )
    seen = kept = 0
    for frame in footage.frames:
        if seen >= settings.start and (seen - settings.start) % settings.skip == 0:
            if (frame.width, frame.height) != footage.size and not settings.resize:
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
