"""The bytes that arrived for a picture, to its macroblocks and residuals."""

from typing import NamedTuple

import numpy as np

from codec.arrays import Bytes, Flags, Integers, Records, Words, frozen
from codec.errors import VideoError
from codec.h263.formats import Format
from codec.h263.macroblock import LEVELS_PER_MACROBLOCK, LOST, lost_macroblocks
from codec.h263.picture_layer import PictureHeader, read_picture_header
from codec.h263.residuals import residuals_of
from codec.h263.segment_headers import find_segments, read_segment_headers
from codec.h263.segment_layer import read_segments, windows_of
from codec.h263.syntax import Syntax, syntax_of


class ParsedPicture(NamedTuple):
    """All that can be known of a picture without the one before it."""

    syntax: Syntax
    macroblocks: Records
    residuals: Words
    # For each segment, the part of a reference picture that it may predict from.
    windows: Integers

    @property
    def segments(self) -> int:
        return len(self.windows)

    @property
    def missing_macroblocks(self) -> int:
        return int(np.count_nonzero(self.macroblocks["mode"] == LOST))


class Parser:
    """Parses a stream a picture at a time.

    The format is known beforehand, as it is from a call's set-up, though headers may change its
    modes. A picture whose header was lost can still be parsed once the parser has seen a segment
    header of a picture whose type it knew: GFID then tells how the two pictures' types differ.
    """

    def __init__(self, form: Format) -> None:
        self._set_up = self._format = form
        self._levels = np.empty((form.grid.macroblocks, LEVELS_PER_MACROBLOCK), np.int16)
        self._known: tuple[int, PictureHeader] | None = None
        self._at_start = True
        self._last_complaint = ""

    def parse(self, data: bytes) -> ParsedPicture:
        """`data` is the picture's surviving segments, in order; it may be empty."""
        array, count = np.frombuffer(data, np.uint8), self._set_up.grid.macroblocks
        # More segments than this can only be noise.
        segments, field = find_segments(data)[: 2 * count], lost_macroblocks(count)
        header = self._picture_header(data, segments)
        if self._at_start:
            # A stream opens with an intra picture, so much is known without its header.
            header, self._at_start = header or PictureHeader(self._format, 0, True, 0), False
        syntax = self._syntax(header, array, segments)
        if syntax:
            read_segments(array, segments, syntax, field, self._levels)
        syntax = syntax or syntax_of(self._format, False, 0)
        residuals = residuals_of(syntax, field, self._levels)
        windows = windows_of(syntax, field, len(segments))
        return ParsedPicture(syntax, frozen(field), frozen(residuals), frozen(windows))

    def _picture_header(self, data: bytes, segments: Records) -> PictureHeader | None:
        """The header, if it arrived and can be read. Completes the first segment."""
        if not len(segments) or not segments["opens_picture"][0]:
            return None
        if not (found := self._read_header(data, int(segments["start"][0]))):
            return None
        header, segments["body"][0] = found
        segments["qp"][0], self._format = header.qp, header.format
        return header

    def _syntax(
        self, header: PictureHeader | None, data: Bytes, segments: Records
    ) -> Syntax | None:
        """Reads the segment headers, and returns the picture's syntax if that can be told."""
        read_segment_headers(data, segments, syntax_of(self._format, False, 0))
        frame_ids = segments["frame_id"][~segments["opens_picture"] & (segments["qp"] > 0)]
        if header and len(frame_ids):
            self._known = int(frame_ids[0]), header
        if header or not (self._known and len(frame_ids)):
            return header.syntax if header else None
        known_id, known = self._known
        change = int(frame_ids[0]) ^ known_id
        if not self._format.extended:
            return syntax_of(self._format, known.intra != bool(change), 0)
        # Type and rounding may both have changed. This reading is right for our own streams.
        return syntax_of(self._format, known.intra != change & 1, known.rounding ^ change >> 1)

    def _read_header(self, data: bytes, position: int) -> tuple[PictureHeader, int] | None:
        """One header that we cannot follow is taken for damage; the same twice running is meant."""
        try:
            if found := read_picture_header(data, position, self._format):
                self._check_fits(found[0].format)
        except VideoError as error:
            if self._last_complaint == str(error):
                raise
            self._last_complaint = str(error)
            return None
        self._last_complaint = ""
        return found

    def _check_fits(self, form: Format) -> None:
        size, references = self._set_up.declared_size, self._set_up.references
        if form.declared_size != size:
            raise VideoError(f"The picture size changes from {size} to {form.declared_size}.")
        if form.references > references:
            raise VideoError(
                f"The count of reference pictures changes from {references} to {form.references}."
            )


def parsable_segments(arrived: Flags) -> Flags:
    """Which of the segments that arrived a `Parser` can read, for many receivers at once.

    Both arrays are indexed [picture, receiver, segment].
    """
    has_header = arrived[:, :, 0].copy()
    has_header[0] = True
    knows_frame_id = np.logical_or.accumulate(has_header & arrived[:, :, 1:].any(axis=2))
    parsable: Flags = arrived & (has_header | knows_frame_id)[:, :, np.newaxis]
    return parsable
