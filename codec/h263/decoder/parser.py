"""Parses the bytes that arrived of a picture into macroblocks and residuals."""

from dataclasses import replace

import numpy as np

from codec.base.arrays import Bytes, Flags, Int16s, Integers, frozen
from codec.base.errors import VideoError
from codec.base.jit import kernel
from codec.h263.decoder.headers import claim_macroblocks, find_picture_headers
from codec.h263.entropy import entropy_of
from codec.h263.syntax.formats import Format
from codec.h263.syntax.parsed import ParsedPicture, ParsesByReceiver
from codec.h263.syntax.picture_layer import PictureHeader, read_picture_header
from codec.h263.syntax.picture_syntax import Syntax, syntax_of
from codec.h263.syntax.reading import OPENING, CleanParse, ReceivedBytes
from codec.h263.syntax.residuals import append_residuals
from codec.h263.syntax.segment_headers import SEGMENT
from codec.h263.syntax.windows import fill_windows
from codec.model.macroblock import (
    LEVELS_PER_MACROBLOCK,
    MACROBLOCK,
    copy_of,
    lost_macroblocks,
    mark_lost,
)
from codec.model.reference_order import NEWEST_FIRST

_EMPTY_ARRAYS = [frozen(np.empty(0, dtype)) for dtype in (np.uint8, SEGMENT, MACROBLOCK)]
_NO_CLEAN_PARSE = CleanParse._make([*_EMPTY_ARRAYS, 0, 0, False, 0])


class Parser:
    """Parses a stream one picture at a time, for one receiver or several at once.

    The format is known beforehand, as it is from a call's set-up. If it is `settled`, a header or a
    macroblock that contradicts it is treated as damage; if not, headers may change its modes. A
    picture whose header was lost can still be parsed once the parser has seen a segment header of a
    picture whose type it knew.

    The macroblocks that were read just before a syntax error are marked as lost, unless the parser
    is told to `salvage` them.
    """

    def __init__(
        self,
        stream_format: Format,
        receivers: int = 1,
        settled: bool = False,
        salvage: bool = False,
    ) -> None:
        self._negotiated_format = replace(stream_format, size=stream_format.declared_size)
        # The modes in force, which a picture header may change.
        self.format = self._negotiated_format
        self._salvage = salvage
        macroblock_count = stream_format.grid.macroblocks
        self._arrivals = ReceivedBytes(
            data=np.empty((receivers, 0), np.uint8),
            openings=np.zeros(receivers, OPENING),
            # More segments than this can only be noise.
            segments=np.zeros((receivers, 2 * macroblock_count), SEGMENT),
            macroblock_info=lost_macroblocks(receivers, macroblock_count),
            levels=np.empty((receivers, macroblock_count, LEVELS_PER_MACROBLOCK), np.int16),
            fresh=np.empty((receivers, macroblock_count), np.bool_),
            doubtful=np.empty((receivers, macroblock_count), np.bool_),
            room=np.empty(0, np.uint8),
            settled=settled,
        )
        self._arrivals.openings["known_id"] = -1
        self._residuals = np.empty(
            (receivers + 1) * macroblock_count * LEVELS_PER_MACROBLOCK, np.int16
        )
        self._windows = np.empty((receivers, 2 * macroblock_count, 4), np.int64)
        self._needs_reading = np.empty(receivers, np.bool_)
        self._header_bits = 0
        # A picture whose header is lost is assumed to order its references as the last one read.
        self._order = NEWEST_FIRST
        self._at_start = True
        self._last_error = ""

    @property
    def doubtful(self) -> Flags:
        """Which of the last picture's macroblocks were salvaged, indexed [receiver, macroblock]."""
        return self._arrivals.doubtful

    @property
    def clean_parse(self) -> CleanParse:
        """The parse of the first receiver's last picture, which must have arrived undamaged."""
        arrivals = self._arrivals
        opening = arrivals.openings[0]
        segments = arrivals.segments[0, : opening["segments"]].copy()
        arrays = map(frozen, (arrivals.data[0], segments, copy_of(arrivals.macroblock_info[0])))
        header = int(segments["qp"][0]), bool(opening["intra"]), int(opening["rounding"])
        return CleanParse._make([*arrays, self._header_bits, *header])

    def parse(self, data: bytes) -> ParsedPicture:
        """Parses the next picture for one receiver.

        `data` is the segments that arrived, joined in order. It may be empty.
        """
        row = np.frombuffer(bytearray(data), np.uint8)[np.newaxis]
        versions = self.parse_each(row, np.array([len(data)]))
        opening = self._arrivals.openings[0]
        return ParsedPicture(
            syntax_of(self.format, bool(opening["intra"]), int(opening["rounding"])),
            frozen(copy_of(versions.macroblocks[0])),
            frozen(versions.residuals.copy()),
            frozen(versions.windows[0, : opening["segments"]].copy()),
            self.doubtful[0].copy() if self.doubtful.any() else None,
        ).with_order(self._order)

    def parse_each(
        self,
        data: Bytes,
        lengths: Integers,
        clean_parse: CleanParse = _NO_CLEAN_PARSE,
        clean_residuals: Int16s | None = None,
    ) -> ParsesByReceiver:
        """Parses the next picture for every receiver.

        `data` is (receivers, bytes), and only the first `lengths` bytes of each row count. Given
        the undamaged picture's `clean_parse` and `clean_residuals`, segments that arrived unchanged
        are copied instead of read. The result has reference indices as they were sent, not ages,
        and the next call overwrites its arrays.
        """
        room = self._arrivals.room
        needed = entropy_of(self.format.layout).scratch_bytes(self.format, data.shape[1])
        if len(room) < needed:
            room = np.empty(2 * needed, np.uint8)
        self._arrivals = arrivals = self._arrivals._replace(data=data, room=room)
        arrivals.openings["bytes"] = lengths
        self._read_picture_headers(clean_parse)
        stream_format = self.format
        syntax = syntax_of(stream_format, False, 0)
        claim_macroblocks(
            arrivals, syntax, stream_format.extended, not stream_format.unordered_slices
        )
        entropy_of(stream_format.layout).read(
            arrivals, (syntax, syntax_of(stream_format, True, 0)), clean_parse
        )
        _finish_pictures(arrivals, syntax, self._salvage, self._windows)
        end = 0
        if clean_residuals is not None:
            end = len(clean_residuals)
            self._residuals[:end] = clean_residuals
        macroblock_info = arrivals.macroblock_info
        end = append_residuals(
            self._residuals, end, syntax, macroblock_info, arrivals.levels, arrivals.fresh
        )
        arrays = (
            macroblock_info,
            self._residuals[:end],
            self._windows,
            arrivals.openings["rounding"].copy(),
        )
        return ParsesByReceiver._make([syntax, *map(frozen, arrays)])

    def _read_picture_headers(self, clean_parse: CleanParse) -> None:
        """Finds each receiver's segments, and reads any picture header not already known."""
        arrivals = self._arrivals
        openings = arrivals.openings
        find_picture_headers(arrivals, clean_parse, self._needs_reading)
        for receiver in self._needs_reading.nonzero()[0]:
            opening = openings[receiver]
            segment = arrivals.segments[receiver, 0]
            data = arrivals.data[receiver, : opening["bytes"]].tobytes()
            if found := self._read_header(data, int(segment["start"])):
                header, self._header_bits = found
                self._order = header.order
                segment["body"] = self._header_bits
                segment["qp"] = header.qp
                opening["has_header"] = True
                opening["intra"] = header.intra
                opening["rounding"] = header.rounding
                self.format = header.format
        if self._at_start:
            # A stream opens with an intra picture, so its type is known even without its header.
            lacks_header = ~openings["has_header"]
            self._at_start = False
            openings["intra"][lacks_header] = openings["has_header"][lacks_header] = True

    def _read_header(self, data: bytes, position: int) -> tuple[PictureHeader, int] | None:
        """Returns the picture header at this bit position and where it ends, or None if unusable.

        A header that cannot be followed is treated as damage. The same error twice in a row is
        taken to be real and is raised, unless the format is settled.
        """
        settled = self._arrivals.settled
        try:
            if found := read_picture_header(data, position, self.format):
                self._check_fits(found[0].format)
        except VideoError as error:
            if self._last_error == str(error) and not settled:
                raise
            self._last_error = str(error)
            return None
        self._last_error = ""
        if settled and found and found[0].format != self._negotiated_format:
            return None
        return found

    def _check_fits(self, stream_format: Format) -> None:
        """Raises a VideoError if a header's format does not fit the negotiated one.

        Memory was allocated for the negotiated format, so no header can ask for more.
        """
        size = self._negotiated_format.declared_size
        references = self._negotiated_format.references
        if stream_format.declared_size != size:
            raise VideoError(
                f"The picture size changes from {size} to {stream_format.declared_size}."
            )
        if stream_format.references > references:
            raise VideoError(
                f"The count of reference pictures changes from {references} "
                f"to {stream_format.references}."
            )
        if stream_format.spare_pictures > self._negotiated_format.spare_pictures:
            raise VideoError(
                f"The count of spare pictures changes to {stream_format.spare_pictures}."
            )
        if stream_format.layout != self._negotiated_format.layout:
            old, new = (
                entropy_of(each.layout).kind for each in (self._negotiated_format, stream_format)
            )
            raise VideoError(f"The entropy mode changes from {old} to {new}.")


@kernel
def _finish_pictures(
    arrivals: ReceivedBytes, syntax: Syntax, salvage: bool, windows: Integers
) -> None:
    """Marks doubtful macroblocks as lost unless they are salvaged, and fills `windows`.

    `arrivals` is changed in place. `windows` is (receivers, segments, 4): the left, top, right and
    bottom, in pixels, of the area that each segment may predict from.
    """
    for receiver in range(len(arrivals.openings)):
        macroblocks = arrivals.macroblock_info[receiver]
        doubtful = arrivals.doubtful[receiver]
        for index in range(0 if salvage else macroblocks.size):
            if doubtful[index]:
                doubtful[index] = False
                mark_lost(macroblocks[index])
        reference_bounds = windows[receiver][: arrivals.openings[receiver].segments]
        fill_windows(reference_bounds, macroblocks, syntax.grid.columns, syntax.independent)
