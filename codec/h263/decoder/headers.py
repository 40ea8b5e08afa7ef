"""Finds a picture's segments and its type (intra or inter), before any macroblock is read."""

from codec.base.arrays import Flags, Record, Records
from codec.base.jit import inline, kernel, subroutine
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import CleanParse, ReceivedBytes, lose
from codec.h263.syntax.segment_headers import complete_segments, find_start_codes
from codec.model.macroblock import MISSING


@kernel
def find_picture_headers(
    arrivals: ReceivedBytes, clean_parse: CleanParse, needs_reading: Flags
) -> None:
    """Finds each receiver's start codes, and compares its picture header with the one sent.

    It fills `arrivals.segments` and `arrivals.openings` in place. A header that equals the one in
    `clean_parse` takes its fields from there. `needs_reading`, (receivers,), is set where there is
    any other picture header, which the caller must read.
    """
    header_bytes = (clean_parse.header_bits + 7) >> 3
    for receiver in range(len(arrivals.openings)):
        opening = arrivals.openings[receiver]
        segments = arrivals.segments[receiver]
        data = arrivals.data[receiver][: opening.bytes]
        opening.segments = find_start_codes(data, segments)
        is_same = 0 < header_bytes <= data.size
        for offset in range(header_bytes if is_same else 0):
            is_same &= data[offset] == clean_parse.data[offset]
        opening.has_header = is_same
        needs_reading[receiver] = not is_same and opening.segments > 0 and segments[0].opens_picture
        if is_same:
            opening.intra = clean_parse.intra
            opening.rounding = clean_parse.rounding
            segments[0].body = clean_parse.header_bits
            segments[0].qp = clean_parse.qp


@subroutine
def _infer_picture_type(opening: Record, segments: Records, extended: bool) -> bool:
    """Returns whether the picture's type and rounding are known, and updates `opening` in place.

    Without the picture header, the frame id (GFID) in a segment header tells how they differ from
    those of an earlier picture whose header arrived.
    """
    frame_id = -1
    for segment in segments:
        if frame_id < 0 and segment.qp and not segment.opens_picture:
            frame_id = segment.frame_id
    if opening.has_header:
        if frame_id >= 0:
            opening.known_id = frame_id
            opening.known_intra = opening.intra
            opening.known_rounding = opening.rounding
        return True
    if frame_id < 0 or opening.known_id < 0:
        opening.intra = False
        opening.rounding = 0
        return False
    change = frame_id ^ opening.known_id
    # Type and rounding may both have changed. This reading is right for simctl's streams.
    opening.intra = opening.known_intra != ((change & 1 if extended else change) != 0)
    opening.rounding = opening.known_rounding ^ change >> 1 if extended else 0
    return True


@inline
def _is_out_of_order(segments: Records, number: int, last_address: int, per_gob: int) -> bool:
    """Returns whether a segment's address does not fit between the last good one and the next."""
    first = segments[number].first
    if first <= last_address:
        return True
    for later in segments[number + 1 :]:
        if later.qp:
            return bool(last_address < later.first <= first and first != last_address + per_gob)
    return False


@kernel
def claim_macroblocks(
    arrivals: ReceivedBytes, syntax: Syntax, extended: bool, ordered: bool
) -> None:
    """Reads each receiver's segment headers, and gives each valid segment its first macroblock.

    All macroblocks in `arrivals` are first reset to lost. A valid segment then writes its number
    into its first macroblock. A segment is rejected, by setting its `qp` to zero, if the picture's
    type is unknown, if that macroblock is taken, or if segments must be `ordered` and it is not.
    """
    for receiver in range(len(arrivals.openings)):
        opening = arrivals.openings[receiver]
        macroblocks = arrivals.macroblock_info[receiver]
        segments = arrivals.segments[receiver][: opening.segments]
        complete_segments(arrivals.data[receiver][: opening.bytes], segments, syntax)
        readable = _infer_picture_type(opening, segments, extended)
        last_address = -syntax.grid.per_gob
        lose(macroblocks, 0, macroblocks.size)
        for index in range(macroblocks.size):
            arrivals.fresh[receiver, index] = True
            arrivals.doubtful[receiver, index] = False
        for number in range(segments.size):
            segment = segments[number]
            if not (readable and segment.qp and macroblocks[segment.first].segment == MISSING) or (
                ordered and _is_out_of_order(segments, number, last_address, syntax.grid.per_gob)
            ):
                segment.qp = 0
            else:
                macroblocks[segment.first].segment = number
                last_address = segment.first
