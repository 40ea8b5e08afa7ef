"""Describes what H.264 and HEVC have in common: streams of NAL units, and slices."""

from collections.abc import Collection, Sequence
from typing import Any, ClassVar

import av
from av.bitstream import BitStreamFilterContext
from av.stream import Stream

from codec.base.errors import VideoError
from codec.base.features import Capability
from codec.library.base import FilePictures
from codec.library.codec import IN_LOOP, LibraryCodec
from codec.library.settings import LibrarySettings
from codec.library.syntax.nal_headers import HeaderReader
from codec.library.syntax.nal_syntax import NalSyntax
from codec.library.syntax.nal_units import nal_units
from codec.model.bitstream import Bitstream
from codec.resilience.refresh.cyclic import Cyclic


class NalCodec(LibraryCodec):
    """A library codec whose streams are made of NAL units.

    A segment is one slice, with any parameter sets and SEI messages that come just before it.
    """

    quantisers = range(52)
    offers: ClassVar[Collection[Capability]] = (
        *LibraryCodec.offers,
        *IN_LOOP,
        Capability.EQUAL_SLICES,
        Capability.CYCLIC_REFRESH,
    )
    header_reader: ClassVar[type[HeaderReader[Any]]]
    # The first bytes of the NAL unit in which the encoder names itself. That unit is dropped,
    # because it takes some 600 bytes that no real call would send.
    banner: ClassVar[tuple[bytes, ...]] = ()

    def check_settings(self, settings: LibrarySettings) -> None:
        super().check_settings(settings)
        if isinstance(settings.intra_refresh, Cyclic) and settings.intra_refresh.rate > 0.5:
            raise ValueError(
                "encoder.intra_refresh.rate can be at most 0.5 with encoder.codec: "
                f"{settings.codec}"
            )

    def segments(self, picture: bytes) -> tuple[bytes, ...]:
        units = (pair for pair in nal_units(picture) if not pair[1].startswith(self.banner))
        return tuple(self.header_reader.segments_in(units))

    def is_key(self, first_segment: bytes) -> bool:
        return any(self.header_reader.is_key_slice(body) for _, body in nal_units(first_segment))

    def read_pictures(self, packets: Sequence["av.Packet[Any]"]) -> FilePictures:
        """The slices are grouped anew, because FFmpeg's parser runs damaged pictures together."""
        stream = packets[0].stream
        # MP4 and Matroska give each NAL unit a length in place of a start code, and keep the
        # parameter sets apart. This filter undoes both, and leaves a byte stream as it is.
        to_byte_stream = f"{self.decoder_name}_mp4toannexb"
        first = _filtered(to_byte_stream, stream, packets[:1])
        if not self.header_reader().pictures_in(first)[0]:
            first = _filtered(f"{to_byte_stream},dump_extra=freq=all", stream, packets[:1])
        data = first + _filtered(to_byte_stream, stream, packets[1:])
        pictures, unreadable = self.header_reader().pictures_in(data)
        return FilePictures(pictures, unreadable=unreadable)

    def read_syntax(self, bitstream: Bitstream) -> NalSyntax:
        return NalSyntax(bitstream, self.header_reader(), self.end_of_sequence)


def _filtered(name: str, stream: Stream, packets: Sequence["av.Packet[Any]"]) -> bytes:
    """Returns the bytes of these packets after FFmpeg's bitstream filter of this name."""
    context = BitStreamFilterContext(name, stream)
    # The filter empties the packets that it is given, so it gets copies.
    copies = (av.Packet(bytes(packet)) for packet in packets)
    return b"".join(bytes(result) for copy in copies for result in context.filter(copy))


def check_slices(count: int, maximum: int, reason: str) -> None:
    """Raises a VideoError that gives `reason` if more than `maximum` slices are asked for."""
    if count > maximum:
        raise VideoError(f"encoder.sync.count is {count}, and can be at most {maximum}: {reason}.")
