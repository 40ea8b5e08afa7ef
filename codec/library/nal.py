"""What H.264 and HEVC share: NAL units, each behind a start code."""

import re
from abc import abstractmethod
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import ClassVar

from codec.base.errors import VideoError
from codec.base.features import (
    Capability,
)
from codec.library.codec import LibraryCodec
from codec.library.settings import LibrarySettings
from codec.resilience.refresh.cyclic import Cyclic

_START_CODE = re.compile(rb"\x00?\x00\x00\x01")


class NalCodec(LibraryCodec):
    """A segment is a slice, with any parameter sets and messages that come just before it."""

    quantisers = range(52)
    offers: ClassVar[Collection[Capability]] = (
        *LibraryCodec.offers,
        Capability.EQUAL_SLICES,
        Capability.CYCLIC_REFRESH,
    )
    # How the encoder's own advertisement begins: some 600 bytes that no call would send.
    banner: ClassVar[bytes | None] = None

    @abstractmethod
    def is_slice(self, first_byte: int) -> bool: ...

    def check_settings(self, settings: LibrarySettings) -> None:
        super().check_settings(settings)
        if isinstance(settings.intra_refresh, Cyclic) and settings.intra_refresh.rate > 0.5:
            raise ValueError(
                "encoder.intra_refresh.rate can be at most 0.5 with encoder.codec: "
                f"{settings.codec}"
            )

    def segments(self, picture: bytes) -> tuple[bytes, ...]:
        segments, waiting = [], b""
        for unit, body in _units(picture):
            if self.is_slice(body[0]):
                segments.append(waiting + unit)
                waiting = b""
            elif not (self.banner and body.startswith(self.banner)):
                waiting += unit
        return (*segments[:-1], segments[-1] + waiting)

    def extradata(self, first_segment: bytes) -> bytes:
        return b"".join(unit for unit, body in _units(first_segment) if not self.is_slice(body[0]))

    def slice_bits(self, segment: bytes) -> str:
        """The first few bits of a segment's slice, its NAL header included."""
        body = next(body for _, body in _units(segment) if self.is_slice(body[0]))
        return "".join(f"{byte:08b}" for byte in body[:10].replace(b"\0\0\3", b"\0\0"))


def _units(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each with its start code, and without."""
    codes = [found.span() for found in _START_CODE.finditer(data)]
    for (start, body), (end, _) in pairwise([*codes, (len(data), 0)]):
        yield data[start:end], data[body:end]


def exp_golomb(bits: str) -> tuple[int, str]:
    """A number ue(v), and the bits after it.

    >>> exp_golomb("00110" + "01")
    (5, '01')
    """
    length = 2 * bits.index("1") + 1
    return int(bits[:length], 2) - 1, bits[length:]


def check_slices(count: int, most: int, reason: str) -> None:
    if count > most:
        raise VideoError(f"encoder.sync.count is {count}, and can be at most {most}: {reason}.")
