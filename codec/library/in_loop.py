"""Runs simctl's concealment inside the prediction loop of a library's decoder.

A decoder predicts from the very buffer that it hands out. So once a picture has been concealed and
written back there, later pictures are predicted from the concealed one. A lost picture gets its
buffer from decoding a grey stand-in, which `codec/library/syntax` writes.
"""

from collections.abc import Iterable, Iterator, Sequence

import av

from codec.base.arrays import Bytes, Flags
from codec.base.errors import VideoError
from codec.library.base import DecodingLibrary
from codec.library.concealer import LoopConcealer
from codec.library.decoder import LibraryDecoder
from codec.library.syntax.base import SIZE_CHANGES, StreamSyntax
from codec.model.grid import Grid
from codec.resilience.concealment.base import Concealment
from codec.video.footage import NATIVE_FORMATS
from codec.video.size import Size
from codec.video.streams import SHOW_DAMAGE

# Uncropped, HEVC's frames may exceed the picture by less than this many pixels.
_LARGEST_BLOCK = 64


def open_decoder(
    library: DecodingLibrary, extradata: bytes, exports_motion: bool, fills_errors: bool
) -> LibraryDecoder:
    """Returns a decoder that hands out whole buffers, and leaves concealment to simctl.

    With `fills_errors` it does fill, by plain copying, whatever it could not decode. That costs
    time, and is needed only where a slice may be missing or broken without simctl knowing.
    """
    flags = SHOW_DAMAGE["flags2"] + "+ignorecrop" + "+export_mvs" * exports_motion
    options = SHOW_DAMAGE | {"flags2": flags, "ec": "favor_inter" if fills_errors else "0"}
    return LibraryDecoder(library, extradata, options)


def obstacle_to_concealment(library: DecodingLibrary, syntax: StreamSyntax) -> str | None:
    """Returns why a stream cannot be concealed inside the decoder's loop, or None if it can."""
    if syntax.bitstream.display_order:
        return (
            "it has B pictures, and the decoder gives out a picture only after it has predicted "
            "others from it"
        )
    if syntax.obstacle:
        return syntax.obstacle
    decoder = open_decoder(library, syntax.extradata, exports_motion=False, fills_errors=False)
    sizes = set()
    # Unless the headers say otherwise, the format and the size change only at a key picture.
    for number in (number for number, is_key in enumerate(syntax.is_key) if is_key or not number):
        if not (frames := decoder.decode(syntax.whole_packets(number), number)):
            return "its headers make the decoder hold each picture back, as for B pictures"
        if frames[-1].format.name not in NATIVE_FORMATS:
            return f"it is {frames[-1].format.name}, and not 8-bit 4:2:0"
        sizes.add((frames[-1].width, frames[-1].height))
        if len(sizes) > 1 or not _covers(frames[-1], syntax.bitstream.size):
            return SIZE_CHANGES
    return None


def concealed_pictures(
    library: DecodingLibrary,
    syntax: StreamSyntax,
    received: Iterable[tuple[Sequence[bytes], Sequence[bool]]],
    method: Concealment,
    is_read_only: bool,
    may_be_broken: bool,
    start: int,
) -> Iterator[tuple[Bytes, Flags | None]]:
    """Yields each picture, concealed, with the flags of its lost macroblocks if it has any.

    `received` gives the segments of each picture from `start` on, and whether each arrived. Unless
    the caller `is_read_only`, what it writes into a picture enters the loop too. If the segments
    `may_be_broken`, the decoder may refuse even a stand-in, and that is then no error.
    """
    if syntax.obstacle:
        raise VideoError(method.refusal("this stream", syntax.obstacle))
    size = syntax.bitstream.size
    exports_motion = library.exports_motion and method.uses_motion
    fills_errors = may_be_broken or syntax.may_miss_references
    decoder = open_decoder(library, syntax.extradata_at(start), exports_motion, fills_errors)
    concealer = LoopConcealer(library, Grid.of_rows(size), method, is_read_only)
    for number, (segments, arrived) in enumerate(received, start):
        # A picture that the decoder refuses is as good as lost.
        for usable in (arrived, [False] * len(arrived)):
            frames = decoder.decode(syntax.packets_with_stand_ins(number, segments, usable), number)
            fitting = (each for each in frames if each.pts == number and _covers(each, size))
            if frame := next(fitting, None):
                break
        if not (frame or may_be_broken):
            raise VideoError(
                f"FFmpeg's {library.decoder_name} decoder did not take simctl's stand-in for "
                f"picture {number}. Use decoder.concealment: library or freeze."
            )
        is_lost = syntax.lost_macroblocks(number, usable)
        with concealer.concealed(frame, is_lost, syntax.is_key[number]) as pixels:
            yield pixels, is_lost


def _covers(frame: av.VideoFrame, size: Size) -> bool:
    """Returns whether an uncropped frame is 8-bit 4:2:0, and that of a picture of this size."""
    margins = frame.width - size.width, frame.height - size.height
    return (
        frame.format.name in NATIVE_FORMATS and 0 <= min(margins) <= max(margins) < _LARGEST_BLOCK
    )
