"""Raw video: pictures end to end, with nothing in the file to say their size or layout."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av

from codec.base.errors import VideoError
from codec.video.footage import Footage
from codec.video.raw_content import RawContent
from codec.video.raw_layout import Layout, named_layouts
from codec.video.raw_names import NamedLayout, hints_in_name, layout_in_name
from codec.video.size import NAMED_SIZES, Size

_SUFFIXES = ("yuv", "qcif", "cif", "rgb", "bgr", "gbr")
_SUFFIXES_OF_ANYTHING = ("", "raw", "bin")


def is_raw(path: Path, given_size: Size | None, given_format: str | None) -> bool:
    """By its suffix, which may be a layout's name, as `.nv12` is."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix in _SUFFIXES_OF_ANYTHING:
        return bool(given_size or given_format or (suffix and hints_in_name(path.name).size))
    return suffix in _SUFFIXES or suffix in named_layouts()


@contextmanager
def open_raw(path: Path, given_size: Size | None, given_format: str | None) -> Iterator[Footage]:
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
    layout = named_layouts()[given_format] if given_format else _layout(path, size, content)
    try:
        length = layout.picture_bytes(size)
        _check_length(path, size, layout, length)
        content.check(layout, size, is_given=bool(given_format))
        with path.open("rb") as file:
            frames = (layout.frame(data, size) for data in iter(lambda: file.read(length), b""))
            yield Footage(size, hints.frame_rate, frames, hints.display, format_name=str(layout))
    except av.FFmpegError as error:
        raise VideoError(
            f"{path}: FFmpeg cannot convert {layout} at {size} ({error.strerror})."
        ) from None


def _layout(path: Path, size: Size, content: RawContent) -> Layout:
    """What the name says; and what it only may say, where the content agrees."""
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
        usual, rare = (each.layout(str(path)).picture_bytes(size) for each in (named, other))
        only_fit = path.stat().st_size % usual and not path.stat().st_size % rare
        if only_fit or content.change(rare) < 0.8 * content.change(usual):
            named = other
    return named.layout(str(path))


def _check_length(path: Path, size: Size, layout: Layout, picture_bytes: int) -> None:
    length = path.stat().st_size
    whole, spare = divmod(length, picture_bytes)
    if spare:
        sizes = NAMED_SIZES.items()
        fitting = [name for name, other in sizes if not length % layout.picture_bytes(other)]
        hint = f" Its length would fit {' or '.join(fitting)}." if fitting else ""
        raise VideoError(
            f"{path} is truncated, or its size is not {size}, or its layout not {layout} "
            f"(source.format): it holds {whole} pictures and {spare} bytes more.{hint}"
        )
