"""Makes the header of each picture."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

from codec.h263.syntax.formats import Format
from codec.h263.syntax.picture_layer import PictureHeader
from codec.h263.syntax.picture_syntax import Syntax

# The format is sent again after this many seconds or pictures, whichever is longer (5.1.4.1).
_FORMAT_INTERVAL = 5


class PictureHeaders:
    """Keeps track of the temporal reference, the rounding type and when to send the format."""

    def __init__(self, stream_format: Format, frame_rate: Fraction) -> None:
        self._format = stream_format
        # A picture takes at least one tick. At a frame rate above the picture clock's, temporal
        # references would otherwise repeat.
        self._ticks_per_picture = max(float(stream_format.clock / frame_rate), 1.0)
        self._format_period = max(int(_FORMAT_INTERVAL * frame_rate), _FORMAT_INTERVAL)
        self._format_sent_at = 0
        self._rounding = 0

    def next(self, picture: int, intra: bool, qp: int) -> PictureHeader:
        """Returns the header of picture number `picture`. Call it once for each coded picture."""
        # Alternating the rounding type keeps half-pel prediction from brightening the picture.
        self._rounding = int(self._format.extended and not intra and not self._rounding)
        states_format = intra or picture - self._format_sent_at >= self._format_period
        if states_format:
            self._format_sent_at = picture
        temporal_reference = round(picture * self._ticks_per_picture) % self._format.ticks_in_cycle
        return PictureHeader(
            self._format, temporal_reference, intra, qp, self._rounding, states_format
        )


@lru_cache(maxsize=16)
def header_packer(stream_format: Format) -> Callable[..., tuple[Syntax, bytes, int]]:
    """Returns a function from a header's other fields to its syntax, bytes and length in bits.

    The function keeps its results, because trials repeat each other's headers. Each format has its
    own, because formats are slow to compare.
    """

    @lru_cache(maxsize=4096)
    def pack(*fields: Any) -> tuple[Syntax, bytes, int]:
        header = PictureHeader(stream_format, *fields)
        bits = header.bits()
        data = (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)
        return header.syntax, data, len(bits)

    return pack
