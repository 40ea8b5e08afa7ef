"""Reads raw video, which is pictures end to end with no header to give their size or layout."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av

from codec.base.errors import VideoError
from codec.video.footage import Footage
from codec.video.raw_content import RawContent
from codec.video.raw_layout import PixelLayout, named_layouts
from codec.video.raw_names import NamedLayout, hints_in_name, layout_in_name
from codec.video.size import NAMED_SIZES, Size

_RAW_SUFFIXES = ("yuv", "qcif", "cif", "rgb", "bgr", "gbr")
_GENERIC_SUFFIXES = ("", "raw", "bin")


def is_raw(path: Path, given_size: Size | None, given_format: str | None) -> bool:
    """Returns whether a file is raw video, judging by its suffix.

    The suffix may name a layout, as `.nv12` does. A generic suffix, or none, counts only with a
    size or format from the user; `.raw` and `.bin` also count with a size in the name.
    """
    suffix = path.suffix.lower().removeprefix(".")
    if suffix in _GENERIC_SUFFIXES:
        return bool(given_size or given_format or (suffix and hints_in_name(path.name).size))
    return suffix in _RAW_SUFFIXES or suffix in named_layouts()


@contextmanager
def open_raw(path: Path, given_size: Size | None, given_format: str | None) -> Iterator[Footage]:
    """Opens a raw file as footage. A size or format that is not given is taken from its name."""
    hints = hints_in_name(path.name)
    size = given_size or hints.size or hints.likely_size
    if size is None:
        raise VideoError(
            f"{path} is raw video, and its name gives no size. Set source.size, such as qcif."
        )
    if hints.size not in (None, size):
        raise VideoError(
            f"source.size is {size}, but the name of {path} says {hints.size}. One of them is "
            "wrong. To scale the pictures, use source.resize."
        )
    content = RawContent(path)
    layout = named_layouts()[given_format] if given_format else _guess_layout(path, size, content)
    try:
        length = layout.picture_bytes(size)
        _check_length(path, size, layout, length)
        content.check(layout, size, is_given=bool(given_format))
        with path.open("rb") as file:
            frames = (layout.frame(data, size) for data in iter(lambda: file.read(length), b""))
            count = path.stat().st_size // length
            yield Footage(
                size, hints.frame_rate, frames, hints.display, count, format_name=str(layout)
            )
    except av.FFmpegError as error:
        raise VideoError(
            f"{path}: FFmpeg cannot convert {layout} at {size} ({error.strerror})."
        ) from None


def _guess_layout(path: Path, size: Size, content: RawContent) -> PixelLayout:
    """Returns the layout that the name states. An ambiguous hint counts if the content agrees."""
    named = layout_in_name(path.name)
    if not isinstance(named, NamedLayout):
        return named
    if path.suffix.lower() in (".rgb", ".bgr", ".gbr"):
        raise VideoError(
            f"{path} is raw RGB, which may be packed or planar. Set source.format, such as rgb24, "
            "bgr24 or gbrp."
        )
    if named.doubtful_bits and content.bytes_alternate():
        named = named._replace(bits=named.doubtful_bits)
    if named.doubtful_sampling:
        other = named._replace(sampling=named.doubtful_sampling)
        usual_bytes, other_bytes = (
            each.layout(str(path)).picture_bytes(size) for each in (named, other)
        )
        only_other_fits = (
            path.stat().st_size % usual_bytes and not path.stat().st_size % other_bytes
        )
        if only_other_fits or content.picture_difference(
            other_bytes
        ) < 0.8 * content.picture_difference(usual_bytes):
            named = other
    return named.layout(str(path))


def _check_length(path: Path, size: Size, layout: PixelLayout, picture_bytes: int) -> None:
    """Raises a VideoError unless the file holds a whole number of pictures."""
    length = path.stat().st_size
    pictures, extra_bytes = divmod(length, picture_bytes)
    if extra_bytes:
        sizes = NAMED_SIZES.items()
        fitting = [name for name, other in sizes if not length % layout.picture_bytes(other)]
        hint = f" Its length would fit {' or '.join(fitting)}." if fitting else ""
        raise VideoError(
            f"{path} is truncated, or its size is not {size}, or its layout not {layout} "
            f"(source.format): it holds {pictures} pictures and {extra_bytes} bytes more.{hint}"
        )
