"""Raw YUV files: planar 8-bit 4:2:0 pictures, end to end, with nothing to say their size."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path

from codec.errors import VideoError
from codec.video.footage import Footage, frame_from
from codec.video.size import NAMED_SIZES, Size, parse_size

SUFFIXES = (".yuv", ".i420", ".qcif", ".cif")

_SIZE_IN_NAME = re.compile(r"\d+x\d+|(?<!\d)(?:16|4)cif|(?:sub-|s)?qcif|(?<![a-z])cif(?![a-z])")
_OTHER_LAYOUT = re.compile(
    r"(?<![a-z0-9])((?:yuv|p|i)?(?:422|444)p?|1[026]-?bits?|nv12|yv12)(?![a-z0-9])"
)
# A number after the size may be a rate or a count of pictures: only a usual rate is believed.
_USUAL_RATES = (5, 7.5, 10, 12, 12.5, 15, 20, 23.976, 23.98, 24, 25, 29.97, 30, 50, 59.94, 60)


def hints_in_name(name: str) -> tuple[Size | None, Fraction | None]:
    """The size and rate that a file's name gives.

    >>> hints_in_name("x_352x288_30.yuv")
    (Size(width=352, height=288), Fraction(30, 1))
    >>> hints_in_name("foreman_qcif_300.yuv")
    (Size(width=176, height=144), None)
    """
    name = name.lower()
    size, rate = None, re.search(r"(\d+(?:\.\d+)?)[ _-]?(?:fps|hz)", name)
    if found := _SIZE_IN_NAME.search(name):
        with suppress(ValueError):
            size = parse_size(found[0])
        after = re.match(r"[_@ p-](\d+(?:\.\d+)?)(?![a-z0-9])", name[found.end() :])
        if not rate and after and float(after[1]) in _USUAL_RATES:
            rate = after
    return size, (Fraction(rate[1]) or None) if rate else None


@contextmanager
def open_raw(path: Path, given_size: Size | None) -> Iterator[Footage]:
    named_size, rate = hints_in_name(path.name)
    size = given_size or named_size
    if size is None:
        raise VideoError(
            f"{path} is raw video, and its name gives no size. Set source.size, such as qcif."
        )
    if named_size not in (None, size):
        raise VideoError(
            f"source.size is {size}, but the name of {path} says {named_size}. One of them is "
            "wrong. To scale the pictures, use source.resize."
        )
    if layout := _OTHER_LAYOUT.search(path.stem.lower()):
        raise VideoError(
            f"The name of {path} says {layout[1]}, but raw video must be planar 8-bit 4:2:0. "
            "Convert it to Y4M, or rename it if the name is wrong."
        )
    _check_length(path, size)
    with path.open("rb") as file:
        pictures = iter(lambda: file.read(size.picture_bytes), b"")
        yield Footage(size, rate, (frame_from(data, size, "yuv420p") for data in pictures))


def _check_length(path: Path, size: Size) -> None:
    length = path.stat().st_size
    whole, spare = divmod(length, size.picture_bytes)
    if spare:
        fitting = [name for name, other in NAMED_SIZES.items() if length % other.picture_bytes == 0]
        hint = f" Its length would fit {' or '.join(fitting)}." if fitting else ""
        raise VideoError(
            f"{path} is truncated, or its size is not {size}: it holds {whole} pictures "
            f"and {spare} bytes more.{hint}"
        )
