"""MP4 files, to watch. They are lossy, and not for measuring."""

from collections.abc import Iterable
from typing import BinaryIO, cast

import av
import numpy as np

from codec.base.arrays import Bytes, Flags
from codec.video.clip import Clip
from codec.video.footage import frame_from
from codec.video.padding import pad
from codec.video.size import Size

# Y, Cb and Cr of a magenta that hardly any footage has, and that shows without colour vision too.
_MARK = (106, 202, 222)
_ENCODERS = {"libx264": {"crf": "12", "preset": "veryfast"}, "mpeg4": {"qmin": "1", "qmax": "2"}}


def outlined(picture: Bytes, size: Size, area: Flags) -> Bytes:
    """With a line just inside the edge of an `area` of the luma."""
    marked, inner = picture.copy(), np.pad(area, 2)
    edge = area & ~(inner[:-4, 2:-2] & inner[4:, 2:-2] & inner[2:-2, :-4] & inner[2:-2, 4:])
    for plane, step, value in zip(size.planes(marked), (1, 2, 2), _MARK, strict=True):
        plane[edge[::step, ::step]] = value
    return marked


def as_rgb(picture: Bytes, clip: Clip) -> Bytes:
    """A picture like the clip's, by its range and matrix. Indexed [row, column, colour]."""
    frame = frame_from(picture.tobytes(), clip.size, "yuv420p")
    clip.display.tag(frame)
    rgb = frame.reformat(format="rgb24", src_color_range=frame.color_range, dst_color_range="JPEG")
    return cast(Bytes, rgb.to_ndarray())


def write_side_by_side(file: BinaryIO, source: Clip, shown: Iterable[Bytes]) -> None:
    size, display = source.size, source.display
    even, name = size.rounded_up(2), next(filter(av.codecs_available.__contains__, _ENCODERS))
    whole = Size(2 * even.width, even.height)
    with av.open(file, "w", "mp4") as container:
        stream = container.add_stream(
            name, source.frame_rate.limit_denominator(1001), _ENCODERS[name]
        )
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height = whole
        stream.codec_context.sample_aspect_ratio = display.pixel_aspect
        display.tag(stream.codec_context)
        for pair in zip(source.pictures, shown, strict=True):
            planes = zip(*(even.planes(pad(picture, size, even)) for picture in pair), strict=True)
            joined = b"".join(np.hstack(both).tobytes() for both in planes)
            display.tag(frame := frame_from(joined, whole, "yuv420p"))
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
