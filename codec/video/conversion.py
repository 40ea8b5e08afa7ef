"""Converts a file's frames to the pictures of a clip: upright, 8-bit 4:2:0, and of one size."""

import logging

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from codec.base.arrays import Bytes
from codec.video.display import BT601, Display
from codec.video.footage import NATIVE_FORMATS, Footage, plane_rows
from codec.video.orientation import Orientation
from codec.video.size import Size

logger = logging.getLogger(__name__)

# Exact rounding makes every processor give the same pixels.
_SCALER = Interpolation.LANCZOS | Interpolation.ACCURATE_RND | Interpolation.BITEXACT


class Converter:
    """A converter turns each frame of one file into a picture of the clip.

    The `first` frame gives the orientation of them all. Without `resize` they keep their size.
    """

    def __init__(
        self, name: str, footage: Footage, first: av.VideoFrame, resize: Size | None
    ) -> None:
        self._name = name
        self._format_name = footage.format_name
        self.orientation = Orientation.of(first, name)
        self.upright_size = self.orientation.size(footage.size)
        self.size = resize or self.upright_size
        # How the frames are meant to be shown if they are neither turned nor scaled.
        self.stored_display = footage.display
        self.display = self._display(footage.display, first)
        self._reformatters = VideoReformatter(), VideoReformatter()
        self._known_formats = set(NATIVE_FORMATS)
        self._is_interlaced = False

    def __call__(self, frame: av.VideoFrame) -> Bytes:
        """Returns the converted picture, with its Y, Cb and Cr planes end to end."""
        self._warn_once(frame)
        if any(self.orientation):
            frame = self._upright(frame)
        frame = reformatted(self._reformatters[0], frame, self.size)
        return np.concatenate([rows.ravel() for rows in plane_rows(frame)])

    def _display(self, stated: Display, first: av.VideoFrame) -> Display:
        """Returns the display metadata as it is after conversion, rotation and scaling."""
        if _is_rgb(first):
            stated = stated._replace(full_range=False, matrix=BT601)
        elif first.format.name.startswith("yuvj"):
            stated = stated._replace(full_range=True)
        if self.orientation.transposes:
            stated = stated._replace(pixel_aspect=1 / stated.pixel_aspect)
        return stated.scaled(self.upright_size, self.size)

    def _warn_once(self, frame: av.VideoFrame) -> None:
        """Warns of each pixel format that must be converted, and of interlacing, once each."""
        if (given := self._format_name or frame.format.name) not in self._known_formats:
            self._known_formats.add(given)
            logger.warning("%s is %s: converting it to 8-bit 4:2:0.", self._name, given)
        if frame.interlaced_frame and not self._is_interlaced:
            self._is_interlaced = True
            note_interlacing(self._name)

    def _upright(self, frame: av.VideoFrame) -> av.VideoFrame:
        size = Size(frame.width, frame.height)
        frame = reformatted(self._reformatters[1], frame, size)
        upright = av.VideoFrame(*self.orientation.size(size), frame.format.name)
        upright.color_range = frame.color_range
        upright.colorspace = frame.colorspace
        for rows, stored in zip(plane_rows(upright), plane_rows(frame), strict=True):
            rows[:] = self.orientation.applied(stored)
        return upright


def note_interlacing(name: str) -> None:
    """Warns that a file is interlaced, and that its two fields are coded as one picture."""
    logger.warning("%s is interlaced: its two fields are coded as one picture.", name)


def reformatted(reformatter: VideoReformatter, frame: av.VideoFrame, size: Size) -> av.VideoFrame:
    """Returns the frame as planar 8-bit 4:2:0 of this size."""
    given = frame.format.name
    wanted = given if given in NATIVE_FORMATS else "yuv420p"
    # Luma keeps its range. RGB has none to keep, and gets the usual limited one.
    colour_range = "JPEG" if given.startswith(("gray", "yuvj")) else None
    if _is_rgb(frame):
        colour_range = "MPEG"
    return reformatter.reformat(
        frame, *size, wanted, interpolation=_SCALER, dst_color_range=colour_range
    )


def _is_rgb(frame: av.VideoFrame) -> bool:
    return frame.format.is_rgb or frame.format.has_palette
