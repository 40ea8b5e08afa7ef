"""Reads and writes YUV4MPEG2 (Y4M) files."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.video.conversion import note_interlacing
from codec.video.display import Display
from codec.video.footage import Footage, frame_bytes, frame_from
from codec.video.size import Size, parse_size

SIGNATURE = b"YUV4MPEG2"
_LONGEST_LINE = 1 << 20
# This tag is FFmpeg's extension. Y4M has none for the colour matrix.
_FULL_RANGE = "XCOLORRANGE=FULL"


@contextmanager
def open_y4m(path: Path) -> Iterator[Footage]:
    """Opens a Y4M file as footage, after checking its header and the framing of every picture."""
    with path.open("rb") as file:
        header = file.readline(_LONGEST_LINE)
        if not header.startswith(SIGNATURE):
            raise VideoError(f"{path} is not a Y4M file: it does not begin with YUV4MPEG2.")
        if not header.endswith(b"\n"):
            raise VideoError(f"{path} is truncated or damaged: its Y4M header has no end.")
        words = header.decode("latin-1").split()[1:]
        tags = {word[0]: word[1:] for word in words}
        size = _size(path, tags)
        pixel_format = _pixel_format(path, tags.get("C", "420"))
        if tags.get("I") in ("t", "b", "m"):
            note_interlacing(path.name)
        length = frame_bytes(size, pixel_format)
        starts = _picture_starts(path, file, length)
        frames = (frame_from(_read_at(file, start, length), size, pixel_format) for start in starts)
        display = Display(_FULL_RANGE in words, pixel_aspect=_pixel_aspect(tags.get("A", "")))
        yield Footage(size, _frame_rate(path, tags.get("F", "0:0")), frames, display, len(starts))


def _size(path: Path, tags: dict[str, str]) -> Size:
    try:
        return parse_size(f"{tags.get('W')}x{tags.get('H')}")
    except ValueError:
        given = " ".join(tag + tags.get(tag, "?") for tag in "WH")
        raise VideoError(f"{path}: the Y4M header gives no usable size ({given}).") from None


def _frame_rate(path: Path, tag: str) -> Fraction | None:
    parts = re.fullmatch(r"([0-9]{1,12}):([0-9]{1,12})", tag)
    if not parts:
        raise VideoError(f"{path}: the Y4M header's rate F{tag} is not of the form F30:1.")
    pictures = int(parts[1])
    seconds = int(parts[2])
    return Fraction(pictures, seconds) if pictures and seconds else None


def _pixel_aspect(tag: str) -> Fraction:
    """Returns the pixel aspect ratio of an A tag, or 1 if it is unknown (0:0) or malformed."""
    terms = re.fullmatch(r"([1-9][0-9]{0,8}):([1-9][0-9]{0,8})", tag)
    return Fraction(int(terms[1]), int(terms[2])) if terms else Fraction(1)


def _pixel_format(path: Path, tag: str) -> str:
    """Returns FFmpeg's name for a C tag. Chroma siting does not change how samples are stored."""
    if tag in ("420", "420jpeg", "420mpeg2", "420paldv"):
        return "yuv420p"
    if tag in ("411", "422", "444"):
        return f"yuv{tag}p"
    if re.fullmatch(r"(420|422|444)p(9|10|12|14|16)", tag):
        return f"yuv{tag}le"
    if re.fullmatch(r"mono(9|10|12|16)", tag):
        return f"gray{tag.removeprefix('mono')}le"
    if tag in ("mono", "444alpha"):
        return "gray" if tag == "mono" else "yuva444p"
    raise VideoError(f"{path}: the Y4M colour space C{tag} is not known.")


def _picture_starts(path: Path, file: BinaryIO, length: int) -> list[int]:
    """Returns the byte offset of each picture's samples.

    It walks the whole file, so that damage shows whichever pictures are wanted.
    """
    starts: list[int] = []
    file_length = path.stat().st_size
    while line := file.readline(_LONGEST_LINE):
        if line[:5] != b"FRAME"[: len(line)]:
            raise VideoError(
                f"{path}: picture {len(starts)} does not begin with FRAME. "
                "The header's size or colour space is wrong, or the file is damaged."
            )
        if file.tell() + length > file_length:
            raise VideoError(
                f"{path} is truncated: picture {len(starts)} has "
                f"{file_length - file.tell()} of its {length} bytes."
            )
        starts.append(file.tell())
        file.seek(starts[-1] + length)
    return starts


def _read_at(file: BinaryIO, start: int, length: int) -> bytes:
    file.seek(start)
    return file.read(length)


def write_y4m(
    file: BinaryIO,
    size: Size,
    frame_rate: Fraction,
    pictures: Iterable[Bytes],
    display: Display = Display(),  # noqa: B008 (immutable)
) -> None:
    """Writes flat 8-bit 4:2:0 pictures as a progressive Y4M file."""
    aspect = display.pixel_aspect
    tags = [f"W{size.width} H{size.height} F{frame_rate.numerator}:{frame_rate.denominator} Ip"]
    tags += [f"A{aspect.numerator}:{aspect.denominator}"] * (aspect != 1)
    tags += ["C420jpeg"] + [_FULL_RANGE] * display.full_range
    file.write(SIGNATURE + f" {' '.join(tags)}\n".encode())
    for picture in pictures:
        file.write(b"FRAME\n" + picture.tobytes())
