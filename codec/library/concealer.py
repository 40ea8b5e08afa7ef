"""Conceals a library decoder's frames, and keeps the motion and the pictures for that."""

from collections.abc import Iterator
from contextlib import contextmanager

import av
import numpy as np

from codec.base.arrays import Bytes, Flags, Records
from codec.dsp.blocks import GREY
from codec.library.base import DecodingLibrary
from codec.library.exported_motion import exported_motion
from codec.library.frame_buffer import FrameBuffer
from codec.model.grid import Grid
from codec.model.macroblock import copy_of, lose_macroblocks, lost_macroblocks
from codec.model.receivers import Receivers
from codec.motion.received import estimated_motion
from codec.resilience.concealment.base import HISTORY, Concealment
from codec.resilience.descriptions.filling import copy_where
from codec.video.size import Size


class LoopConcealer:
    """Keeps one receiver's recent pictures, and conceals each frame that its decoder gives."""

    def __init__(
        self, library: DecodingLibrary, grid: Grid, method: Concealment, is_read_only: bool
    ) -> None:
        """With `is_read_only`, the caller promises not to change the pictures that it gets."""
        self._is_read_only = is_read_only
        self._library = library
        self._grid = grid
        self._method = method
        self._padded = Size(16 * grid.columns, 16 * grid.rows)
        self._ring = np.full((HISTORY + 1, grid.picture_bytes), GREY, np.uint8)
        self._no_motion = lost_macroblocks(grid.macroblocks)
        self._count = 0
        # How many of the earlier pictures come from anything that arrived.
        self._history = 0
        self._has_lost_any = False
        # The previous picture's motion, if that is known; and its frame, if that carries vectors.
        self._previous_motion: Records | None = self._no_motion
        self._previous_frame: av.VideoFrame | None = None

    @contextmanager
    def concealed(
        self, frame: av.VideoFrame | None, is_lost: Flags | None, is_key: bool
    ) -> Iterator[Bytes]:
        """Gives the frame as a concealed flat picture, and at the end writes that into the frame.

        The caller may so change the picture too, as multiple descriptions do. `is_lost` has a flag
        for each macroblock, or is None if nothing is lost. Without a frame, all must be lost.
        """
        self._count += 1
        picture = self._picture(age=0)
        buffer = FrameBuffer(frame, self._library.buffer_alignment) if frame else None
        is_all_lost = is_lost is not None and bool(is_lost.all())
        if buffer and not is_all_lost:
            buffer.read_into(picture, self._padded)
            buffer.extend_edges(picture, self._padded)
        # A key picture has no vectors to export, though the scene moves on through it.
        with_vectors = (
            frame if self._library.exports_motion and not (is_key or is_all_lost) else None
        )
        motion = None
        if is_lost is not None:
            motion = self._conceal(with_vectors, is_lost, is_all_lost)
            self._has_lost_any = True
        # Concealing a whole picture leaves no vectors behind, so they are estimated if needed.
        self._previous_motion = None if is_all_lost else motion
        self._previous_frame = with_vectors
        self._history = min(self._history + bool(self._history or not is_all_lost), HISTORY)
        yield picture
        # Recombination never changes the pictures of a description that has lost nothing.
        may_be_changed = self._has_lost_any and not self._is_read_only
        if buffer and (may_be_changed or is_lost is not None):
            buffer.write_from(picture, self._padded, is_lost, only_lost=self._is_read_only)

    def _picture(self, age: int) -> Bytes:
        """Returns the current picture, or the one so many before it."""
        picture: Bytes = self._ring[(self._count - age) % len(self._ring)]
        return picture

    def _conceal(self, frame: av.VideoFrame | None, is_lost: Flags, is_all_lost: bool) -> Records:
        """Conceals the current picture, and returns its macroblock info."""
        grid = self._grid
        current = self._picture(age=0)[np.newaxis]
        motion = copy_of(self._no_motion)
        previous_motion = self._no_motion
        if not is_all_lost:
            if self._method.uses_motion:
                # Whatever the decoder left in the holes must not steer a motion search.
                copy_where(is_lost[np.newaxis], current, self._picture(age=1)[np.newaxis], grid)
                motion = self._motion(frame, age=0)
            if self._method.uses_previous_motion:
                known = self._previous_motion
                previous_motion = (
                    self._motion(self._previous_frame, age=1) if known is None else known
                )
            lose_macroblocks(motion, is_lost)
        ages = np.arange(1, 1 + (max(self._history, 1) if is_all_lost else 1))
        receivers = Receivers(
            grid=grid,
            current=current,
            macroblock_info=motion[np.newaxis],
            previous_macroblock_info=previous_motion[np.newaxis],
            has_history=np.array([self._history > 0]),
            stored=self._ring.ravel(),
            starts=((self._count - ages) % len(self._ring) * grid.picture_bytes)[np.newaxis],
        )
        if is_all_lost:
            self._method.conceal_picture(receivers)
        else:
            self._method.conceal(receivers)
        return motion

    def _motion(self, frame: av.VideoFrame | None, age: int) -> Records:
        """Returns a picture's motion: that which its `frame` exports, or else an estimate."""
        if frame:
            return exported_motion(frame, self._grid)
        return estimated_motion(self._picture(age), self._picture(age + 1), self._grid)
