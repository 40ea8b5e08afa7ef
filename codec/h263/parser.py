"""The bytes that arrived for a picture, to its macroblocks and residuals."""

from dataclasses import dataclass

import numpy as np

from codec.arrays import Flags, Records, Words, frozen
from codec.errors import VideoError
from codec.h263.formats import grid_for
from codec.h263.gob_layer import find_segments, read_segments
from codec.h263.macroblock import LEVELS_PER_MACROBLOCK, MACROBLOCK
from codec.h263.picture_layer import PictureHeader, read_picture_header
from codec.h263.residuals import residuals_of
from codec.video.size import Size

MISSING = -1


@dataclass(frozen=True)
class ParsedPicture:
    """All that can be known of a picture without the one before it."""

    macroblocks: Records
    residuals: Words
    # For each macroblock, which of the picture's segments held it, or MISSING.
    segment_of: Words
    segments: int

    @property
    def missing_macroblocks(self) -> int:
        return int(np.count_nonzero(self.segment_of == MISSING))


class Parser:
    """Parses a stream a picture at a time.

    The size is known beforehand, as it is from a call's set-up. A picture whose header was lost
    can still be parsed once the parser has seen a picture header together with a GOB header:
    the same GFID then means the same picture type, and any other the other type.
    """

    def __init__(self, size: Size) -> None:
        self._size = size
        self._grid = grid_for(size)
        self._levels = np.empty((self._grid.macroblocks, LEVELS_PER_MACROBLOCK), np.int16)
        self._known_frame_id: int | None = None
        self._known_intra = False
        self._last_header_was_foreign = False

    def parse(self, data: bytes) -> ParsedPicture:
        """`data` is the picture's surviving segments, in order; it may be empty."""
        macroblocks = np.zeros(self._grid.macroblocks, MACROBLOCK)
        segment_of = np.full(self._grid.macroblocks, MISSING, np.int16)
        # More segments than GOBs can only be noise.
        segments = find_segments(data)[: 2 * self._grid.gobs]
        intra = self._picture_type(data, segments)
        if intra is not None:
            array = np.frombuffer(data, np.uint8)
            read_segments(array, segments, self._grid, intra, macroblocks, self._levels, segment_of)
            macroblocks[segment_of == MISSING] = 0
        residuals = residuals_of(macroblocks, self._levels)
        return ParsedPicture(
            frozen(macroblocks), frozen(residuals), frozen(segment_of), len(segments)
        )

    def _picture_type(self, data: bytes, segments: Records) -> bool | None:
        """Whether the picture is intra, if that can be told. Completes the first segment."""
        gobs = segments["gob"]
        frame_ids = segments["frame_id"][gobs > 0]
        segments["qp"][gobs == 0] = 0  # Unreadable, unless a picture header says otherwise.
        if len(gobs) and gobs[0] == 0 and (found := self._header(data, int(segments["start"][0]))):
            header, segments["body"][0] = found
            segments["qp"][0] = header.qp
            if len(frame_ids):
                self._known_frame_id, self._known_intra = int(frame_ids[0]), header.intra
            return header.intra
        if len(frame_ids) and self._known_frame_id is not None:
            return self._known_intra == (int(frame_ids[0]) == self._known_frame_id)
        return None

    def _header(self, data: bytes, position: int) -> tuple[PictureHeader, int] | None:
        """One header that we cannot follow is taken for damage; two running are meant."""
        try:
            found = read_picture_header(data, position)
            if found and found[0].size != self._size:
                raise VideoError(f"The picture size changes from {self._size} to {found[0].size}.")
        except VideoError:
            if self._last_header_was_foreign:
                raise
            self._last_header_was_foreign = True
            return None
        self._last_header_was_foreign = False
        return found


def parsable_segments(arrived: Flags) -> Flags:
    """Which of the segments that arrived a `Parser` can read, for many receivers at once.

    Both arrays are indexed [picture, receiver, segment].
    """
    has_header = arrived[:, :, 0]
    knows_frame_id = np.logical_or.accumulate(has_header & arrived[:, :, 1:].any(axis=2))
    parsable: Flags = arrived & (has_header | knows_frame_id)[:, :, np.newaxis]
    return parsable
