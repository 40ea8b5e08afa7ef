"""Describes how the samples of a raw picture are stored, and unpacks them."""

from difflib import get_close_matches
from functools import cache
from typing import Literal, NamedTuple, cast

import av
import numpy as np

from codec.video.footage import frame_bytes, frame_from
from codec.video.size import Size


class PixelLayout(NamedTuple):
    """A layout is one of FFmpeg's pixel formats, or a planar one with its samples reordered."""

    pixel_format: str = "yuv420p"
    # This is the order of the planes or, if packed, of one pixel group's samples, such as "uyvy".
    order: str = "yuv"
    is_packed: bool = False
    # Whether the two chroma planes are stored as one, a sample of each in turn.
    interleaves_chroma: bool = False
    # v210 is no pixel format to FFmpeg, but a codec.
    codec: str = "rawvideo"

    def __str__(self) -> str:
        if self.codec != "rawvideo":
            return self.codec
        remarks = [f"order {self.order.upper()}"] * (self.order != "yuv")
        remarks += ["packed"] * self.is_packed + ["chroma interleaved"] * self.interleaves_chroma
        return self.pixel_format + (f" ({', '.join(remarks)})" if remarks else "")

    @property
    def bits(self) -> int:
        return av.VideoFormat(self.pixel_format).components[0].bits

    @property
    def is_planar_yuv(self) -> bool:
        """Whether the file begins each picture with its luma, a sample to a byte or word."""
        is_planar = self.pixel_format.startswith(("yuv", "gray")) and "msb" not in self.pixel_format
        return is_planar and not self.is_packed and self.codec == "rawvideo" and self.bits <= 16

    def picture_bytes(self, size: Size) -> int:
        """Returns how many bytes one picture takes in the file."""
        if self.is_packed:
            groups = -(-size.width // self.order.count("y")) * size.height
            return groups * len(self.order) * self._sample_bytes
        if self.is_planar_yuv:
            return frame_bytes(size, self.pixel_format)
        encoder = self._context(size, "w")
        return sum(
            packet.size for packet in encoder.encode(av.VideoFrame(*size, self.pixel_format))
        )

    def frame(self, data: bytes, size: Size) -> av.VideoFrame:
        """Unpacks one picture's bytes into a frame."""
        if self.is_packed or self.is_planar_yuv:
            return frame_from(self._as_planes(data, size), size, self.pixel_format)
        return self._context(size, "r").decode(av.Packet(data))[0]

    @property
    def _sample_bytes(self) -> int:
        return (self.bits + 7) // 8

    def _as_planes(self, data: bytes, size: Size) -> bytes:
        """Reorders one picture's samples into Y, U and V planes, end to end."""
        if self == PixelLayout(self.pixel_format):
            return data
        samples = np.frombuffer(data, f"u{self._sample_bytes}")
        if self.is_packed:
            groups = samples.reshape(size.height, -1, len(self.order))
            order = np.array([*self.order])
            planes = [groups[..., order == name].reshape(size.height, -1) for name in "yuv"]
            return b"".join(plane[:, : size.width].tobytes() for plane in planes)
        plane = av.VideoFormat(self.pixel_format, *size).components[1]
        end = size.area + 2 * plane.width * plane.height
        both = samples[size.area : end]
        chroma = both.reshape(-1, 2).T if self.interleaves_chroma else both.reshape(2, -1)
        chroma = chroma[::-1] if self.order.startswith("yvu") else chroma
        return b"".join(part.tobytes() for part in (samples[: size.area], chroma, samples[end:]))

    def _context(self, size: Size, mode: Literal["r", "w"]) -> av.VideoCodecContext:
        context = cast(av.VideoCodecContext, av.CodecContext.create(self.codec, mode))
        context.width, context.height = size
        context.pix_fmt = self.pixel_format
        return context


# Four-character codes, and other names that FFmpeg's pixel formats lack.
_OTHER_NAMES = {
    "i420": PixelLayout(),
    "iyuv": PixelLayout(),
    "i422": PixelLayout("yuv422p"),
    "i444": PixelLayout("yuv444p"),
    "i010": PixelLayout("yuv420p10le"),
    "y800": PixelLayout("gray"),
    "yv12": PixelLayout("yuv420p", "yvu"),
    "yv16": PixelLayout("yuv422p", "yvu"),
    "yv24": PixelLayout("yuv444p", "yvu"),
    "yuy2": PixelLayout("yuyv422"),
    "yuyv": PixelLayout("yuyv422"),
    "uyvy": PixelLayout("uyvy422"),
    "yvyu": PixelLayout("yvyu422"),
    "vyuy": PixelLayout("yuv422p", "vyuy", is_packed=True),
    "v210": PixelLayout("yuv422p10le", codec="v210"),
}


@cache
def named_layouts() -> dict[str, PixelLayout]:
    """Returns the layout for each name that `source.format` takes.

    As in FFmpeg, the suffix `le` may be left out.
    """
    layouts = {}
    for name in sorted(av.video.format.names):
        video_format = av.VideoFormat(name)
        # The formats of graphics cards have no components, and a raw file has no palette.
        if video_format.components and not video_format.has_palette:
            layouts[name] = layouts[name.removesuffix("le")] = PixelLayout(name)
    return layouts | _OTHER_NAMES


def checked_format(text: str) -> str:
    """Returns a value of `source.format` in lower case, or raises a ValueError if it is unknown."""
    if (name := text.strip().lower()) in named_layouts():
        return name
    nearest = get_close_matches(name[:40], named_layouts(), n=1, cutoff=0.5)
    raise ValueError(
        "it is one of FFmpeg's pixel formats, such as yuv420p, yuv420p10le, yuyv422 or nv12, or "
        "else yv12 or v210" + (f". The nearest is {nearest[0]}" if nearest else "")
    )
