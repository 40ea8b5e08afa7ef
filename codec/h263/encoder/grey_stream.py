"""Writes a stream of grey pictures directly, so that it needs none of the encoder's kernels."""

from fractions import Fraction

from codec.h263.encoder.headers import Headers
from codec.h263.encoder.settings import H263Settings
from codec.interface.settings import DEFAULT_QP
from codec.model.bitstream import Bitstream
from codec.video.size import Size

# MCBPC and CBPY say that no block has AC levels (Tables 7 and 12), and each INTRADC is 128.
_GREY_MACROBLOCK = "1" + "0011" + 6 * "11111111"
# COD is set.
_SKIPPED_MACROBLOCK = "1"


def grey_stream(size: Size, frame_rate: Fraction, count: int) -> Bitstream:
    """Returns a baseline stream of an intra picture, and then of P pictures that repeat it."""
    settings = H263Settings()
    stream_format = settings.format_for(size, frame_rate)
    headers = Headers(stream_format, frame_rate)
    pictures = []
    for number in range(count):
        macroblock = _SKIPPED_MACROBLOCK if number else _GREY_MACROBLOCK
        bits = headers.next(number, not number, DEFAULT_QP).bits()
        bits += macroblock * stream_format.grid.macroblocks
        bits += "0" * (-len(bits) % 8)
        pictures.append((int(bits, 2).to_bytes(len(bits) // 8),))
    return Bitstream(settings.codec, size, frame_rate, tuple(pictures))
