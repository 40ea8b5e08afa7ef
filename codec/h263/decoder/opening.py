"""What is settled before any macroblock is read: the segments, and the picture's type."""

from codec.base.arrays import Flags, Record, Records
from codec.base.jit import inline, kernel, step
from codec.h263.syntax.picture_syntax import Syntax
from codec.h263.syntax.reading import Arrivals, CleanParse, lose
from codec.h263.syntax.segment_headers import complete_segments, hunt_start_codes
from codec.model.macroblock import MISSING


@kernel
def find_picture_headers(arrivals: Arrivals, clean_parse: CleanParse, unread: Flags) -> None:
    """Finds each receiver's segments. Flags those whose picture header is not the precedent's."""
    header_bytes = (clean_parse.header_bits + 7) >> 3
    for receiver in range(len(arrivals.openings)):
        opening, segments = arrivals.openings[receiver], arrivals.segments[receiver]
        data = arrivals.data[receiver][: opening.bytes]
        opening.segments = hunt_start_codes(data, segments)
        same = 0 < header_bytes <= data.size
        for at in range(header_bytes if same else 0):
            same &= data[at] == clean_parse.data[at]
        opening.has_header = same
        unread[receiver] = not same and opening.segments > 0 and segments[0].opens_picture
        if same:
            opening.intra, opening.rounding = clean_parse.intra, clean_parse.rounding
            segments[0].body, segments[0].qp = clean_parse.header_bits, clean_parse.qp


@step
def _tell_type(opening: Record, segments: Records, extended: bool) -> bool:
    """Whether the type is known. Without the header, GFID tells how it differs from an earlier."""
    frame_id = -1
    for segment in segments:
        if frame_id < 0 and segment.qp and not segment.opens_picture:
            frame_id = segment.frame_id
    if opening.has_header:
        if frame_id >= 0:
            opening.known_id = frame_id
            opening.known_intra, opening.known_rounding = opening.intra, opening.rounding
        return True
    if frame_id < 0 or opening.known_id < 0:
        opening.intra, opening.rounding = False, 0
        return False
    change = frame_id ^ opening.known_id
    # Type and rounding may both have changed. This reading is right for our own streams.
    opening.intra = opening.known_intra != ((change & 1 if extended else change) != 0)
    opening.rounding = opening.known_rounding ^ change >> 1 if extended else 0
    return True


@inline
def _is_out_of_order(segments: Records, number: int, last: int, per_gob: int) -> bool:
    """Whether an address fits neither after the `last` good one nor before the next."""
    first = segments[number].first
    if first <= last:
        return True
    for later in segments[number + 1 :]:
        if later.qp:
            return bool(last < later.first <= first and first != last + per_gob)
    return False


@kernel
def claim_macroblocks(arrivals: Arrivals, syntax: Syntax, extended: bool, ordered: bool) -> None:
    """Reads the segment headers. Each that can be believed claims its first macroblock."""
    for receiver in range(len(arrivals.openings)):
        opening, macroblocks = arrivals.openings[receiver], arrivals.macroblock_info[receiver]
        segments = arrivals.segments[receiver][: opening.segments]
        complete_segments(arrivals.data[receiver][: opening.bytes], segments, syntax)
        readable, last = _tell_type(opening, segments, extended), -syntax.grid.per_gob
        lose(macroblocks, 0, macroblocks.size)
        for index in range(macroblocks.size):
            arrivals.fresh[receiver, index], arrivals.doubtful[receiver, index] = True, False
        for number in range(segments.size):
            segment = segments[number]
            if not (readable and segment.qp and macroblocks[segment.first].segment == MISSING) or (
                ordered and _is_out_of_order(segments, number, last, syntax.grid.per_gob)
            ):
                segment.qp = 0
            else:
                macroblocks[segment.first].segment, last = number, segment.first
