"""Prepares pictures for viewing, and writes MP4 files, which are lossy and not for measuring."""

import shutil
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import starmap
from tempfile import NamedTemporaryFile
from typing import BinaryIO, cast

import av
import numpy as np
from av.video.reformatter import Interpolation

from codec.base.arrays import Bytes, Flags
from codec.video.clip import Clip
from codec.video.display import Display
from codec.video.footage import frame_from, plane_rows
from codec.video.padding import pad
from codec.video.size import Size

# This is Y, Cb and Cr of a magenta that is rare in footage, and shows without colour vision too.
_OUTLINE_COLOUR = (106, 202, 222)
# Without this, RGB comes out a level too dark, and may differ between processors.
_EXACT = Interpolation.ACCURATE_RND | Interpolation.BITEXACT
_ENCODERS = {"libx264": {"crf": "12", "preset": "veryfast"}, "mpeg4": {"qmin": "1", "qmax": "2"}}


def outlined(picture: Bytes, size: Size, area: Flags) -> Bytes:
    """Returns a copy of the picture with a line drawn just inside the edge of `area`.

    `area` is a mask of the luma plane, as (rows, columns).
    """
    marked = picture.copy()
    padded = np.pad(area, 2)
    edge = area & ~(padded[:-4, 2:-2] & padded[4:, 2:-2] & padded[2:-2, :-4] & padded[2:-2, 4:])
    for plane, subsampling, value in zip(
        size.planes(marked), (1, 2, 2), _OUTLINE_COLOUR, strict=True
    ):
        plane[edge[::subsampling, ::subsampling]] = value
    return marked


def as_rgb(picture: Bytes, clip: Clip) -> Bytes:
    """Converts a picture to RGB by the clip's range and matrix, as (rows, columns, 3)."""
    frame = frame_from(picture.tobytes(), clip.size, "yuv420p")
    clip.display.tag(frame)
    rgb = frame.reformat(
        format="rgb24",
        src_color_range=frame.color_range,
        dst_color_range="JPEG",
        interpolation=_EXACT | Interpolation.POINT | Interpolation.FULL_CHR_H_INT,
    )
    return cast(Bytes, rgb.to_ndarray())


def from_rgb(rgb: Bytes, clip: Clip) -> Bytes:
    """Converts RGB to a flat 4:2:0 picture, as the inverse of `as_rgb`."""
    frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), "rgb24")
    clip.display.tag(frame)
    converted = frame.reformat(
        format="yuv420p",
        src_color_range="JPEG",
        dst_color_range=frame.color_range,
        interpolation=_EXACT | Interpolation.AREA,
    )
    return np.concatenate([rows.ravel() for rows in plane_rows(converted)])


def write_side_by_side(file: BinaryIO, source: Clip, shown: Iterable[Bytes]) -> None:
    """Writes an MP4 file with the source on the left and the `shown` pictures on the right."""
    size, even_size = source.size, source.size.rounded_up(2)

    def joined(*pair: Bytes) -> Bytes:
        padded = (even_size.planes(pad(picture, size, even_size)) for picture in pair)
        return np.concatenate([np.hstack(both) for both in zip(*padded, strict=True)], axis=None)

    pictures = starmap(joined, zip(source.pictures, shown, strict=True))
    joined_size = Size(2 * even_size.width, even_size.height)
    write_mp4(file, joined_size, source.frame_rate, source.display, pictures)


def write_mp4(
    file: BinaryIO,
    size: Size,
    frame_rate: Fraction,
    display: Display,
    pictures: Iterable[Bytes],
    options: Mapping[str, str] | None = None,
) -> None:
    """Writes flat 4:2:0 pictures with even sides as MP4. `options` replace those for x264."""
    encoder_name = next(filter(av.codecs_available.__contains__, _ENCODERS))
    # A browser wants the index first. To move it there, FFmpeg opens the file again by its name.
    with NamedTemporaryFile(suffix=".mp4") as draft:
        with av.open(draft.name, "w", options={"movflags": "faststart"}) as container:
            options = _ENCODERS[encoder_name] | dict(options or {})
            stream = container.add_stream(encoder_name, frame_rate.limit_denominator(1001), options)
            assert isinstance(stream, av.VideoStream)
            stream.width, stream.height = size
            stream.codec_context.sample_aspect_ratio = display.pixel_aspect
            display.tag(stream.codec_context)
            for picture in pictures:
                display.tag(frame := frame_from(picture.tobytes(), size, "yuv420p"))
                container.mux(stream.encode(frame))
            container.mux(stream.encode(None))
        shutil.copyfileobj(draft, file)
