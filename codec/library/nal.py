"""Splits H.264 and HEVC pictures into NAL units, each of which follows a start code."""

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
    """A library codec whose streams are made of NAL units.

    A segment is one slice, with any parameter sets and SEI messages that come just before it.
    """

    quantisers = range(52)
    offers: ClassVar[Collection[Capability]] = (
        *LibraryCodec.offers,
        Capability.EQUAL_SLICES,
        Capability.CYCLIC_REFRESH,
    )
    # The first bytes of the NAL unit in which the encoder names itself. That unit is dropped,
    # because it takes some 600 bytes that no real call would send.
    banner: ClassVar[bytes | None] = None

    @abstractmethod
    def is_slice(self, first_byte: int) -> bool:
        """Returns whether a NAL unit that begins with this byte is a slice."""

    def check_settings(self, settings: LibrarySettings) -> None:
        super().check_settings(settings)
        if isinstance(settings.intra_refresh, Cyclic) and settings.intra_refresh.rate > 0.5:
            raise ValueError(
                "encoder.intra_refresh.rate can be at most 0.5 with encoder.codec: "
                f"{settings.codec}"
            )

    def segments(self, picture: bytes) -> tuple[bytes, ...]:
        segments = []
        pending = b""
        for unit, body in _nal_units(picture):
            if self.is_slice(body[0]):
                segments.append(pending + unit)
                pending = b""
            elif not (self.banner and body.startswith(self.banner)):
                pending += unit
        return (*segments[:-1], segments[-1] + pending)

    def extradata(self, first_segment: bytes) -> bytes:
        return b"".join(
            unit for unit, body in _nal_units(first_segment) if not self.is_slice(body[0])
        )

    def slice_bits(self, segment: bytes) -> str:
        """Returns the first bits of a segment's slice, from its NAL header on, as 0s and 1s.

        Emulation prevention bytes are removed.
        """
        body = next(body for _, body in _nal_units(segment) if self.is_slice(body[0]))
        return "".join(f"{byte:08b}" for byte in body[:10].replace(b"\0\0\3", b"\0\0"))


def _nal_units(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yields each NAL unit as a pair: with its start code, and without."""
    codes = [found.span() for found in _START_CODE.finditer(data)]
    for (start, body), (end, _) in pairwise([*codes, (len(data), 0)]):
        yield data[start:end], data[body:end]


def exp_golomb(bits: str) -> tuple[int, str]:
    """Reads an unsigned Exp-Golomb code, ue(v), and returns its value and the bits after it.

    >>> exp_golomb("00110" + "01")
    (5, '01')
    """
    length = 2 * bits.index("1") + 1
    return int(bits[:length], 2) - 1, bits[length:]


def check_slices(count: int, maximum: int, reason: str) -> None:
    """Raises a VideoError that gives `reason` if more than `maximum` slices are asked for."""
    if count > maximum:
        raise VideoError(f"encoder.sync.count is {count}, and can be at most {maximum}: {reason}.")
