"""Scales flat 4:2:0 pictures from one size to another."""

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from codec.base.arrays import Bytes
from codec.video.footage import plane_rows
from codec.video.size import Size

# Browsers scale bilinearly. Exact rounding makes every processor give the same pixels.
_METHOD = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.BITEXACT


class Scaler:
    """Scales pictures of the `source` size to the `target` size, with FFmpeg's swscale."""

    def __init__(self, source: Size, target: Size) -> None:
        self._source, self._target = source, target
        self._reformatter = VideoReformatter()
        self._frame = self._scaled = av.VideoFrame(*source, "yuv420p")
        self._planes = plane_rows(self._frame)

    def __call__(self, picture: Bytes) -> Bytes:
        """Returns a new picture, or the same array if the sizes are equal."""
        if self._source == self._target:
            return picture
        for rows, plane in zip(self._planes, self._source.planes(picture), strict=True):
            rows[:] = plane
        # The frame is kept until the next call. If it were freed along with the result, both would
        # go back to the system, and getting their pages again takes longer than scaling.
        self._scaled = self._reformatter.reformat(
            self._frame, *self._target, interpolation=_METHOD, threads=1
        )
        return np.concatenate(plane_rows(self._scaled), axis=None)
