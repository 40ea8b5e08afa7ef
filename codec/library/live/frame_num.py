"""Widens `frame_num` in x264's streams, so that FFmpeg can follow a recovery from a loss.

x264 lets `frame_num` wrap to 0 every 16 or 32 pictures. If the picture at which it wraps is
missing, FFmpeg takes those that follow for old ones, and does not output them. One more byte in
each slice makes that rare. A whole byte leaves the slice's data aligned, and so unchanged.
"""

from codec.library.syntax.bits import BitReader, as_bytes, fixed, unsigned
from codec.library.syntax.nal_units import escaped, nal_units, unescaped

EXTRA_BITS = 8
# No `frame_num` has fewer bits.
FEWEST_BITS = 4

# These are NAL unit types (H.264, Table 7-1), and then values of other fields.
_SLICE = 1
_IDR_SLICE = 5
_SPS = 7
_P_SLICE = 0
_HIGH_PROFILE = 100
_CHROMA_444 = 3
_END_OF_MODIFICATIONS = 3
# Every field that changes lies within so many bytes of a NAL unit's start.
_HEADER_BYTES = 64


class FrameNumWidener:
    """Rewrites one stream of x264's, which has I and P frames and no scaling lists in its SPS."""

    def __init__(self) -> None:
        self._narrow_bits = FEWEST_BITS

    def widened(self, picture: bytes, since_key: int) -> bytes:
        """Returns a picture's NAL units, given its distance from the last key picture."""
        units = []
        for unit, body in nal_units(picture):
            if (kind := body[0] & 31) not in (_SLICE, _IDR_SLICE, _SPS):
                units.append(unit)
                continue
            payload = unescaped(body[1:])
            head = payload[:_HEADER_BYTES]
            reader = BitReader(head)
            bits = self._sps(reader) if kind == _SPS else self._slice_header(reader, since_key)
            bits += reader.raw(8 * len(head) - reader.position)
            # An SPS grows by less than a byte, and may so be left with a last byte of padding.
            payload = (as_bytes(bits) + payload[_HEADER_BYTES:]).rstrip(b"\0")
            units.append(unit.removesuffix(body) + escaped(body[:1] + payload))
        return b"".join(units)

    def _sps(self, reader: BitReader) -> str:
        """Returns an SPS as far as the length of `frame_num`, with the new length (7.3.2.1)."""
        profile = reader.bits(8)
        reader.bits(8 + 8)  # Constraint flags and level.
        reader.unsigned()  # Its id.
        if profile >= _HIGH_PROFILE:
            reader.bits(reader.unsigned() == _CHROMA_444)
            reader.unsigned()  # The bit depth of luma,
            reader.unsigned()  # and of chroma.
            reader.bits(1 + 1)  # Transform bypass, and scaling lists.
        start = reader.since(0)
        self._narrow_bits = reader.unsigned() + FEWEST_BITS
        return start + unsigned(self._narrow_bits + EXTRA_BITS - FEWEST_BITS)

    def _slice_header(self, reader: BitReader, frame_num: int) -> str:
        """Returns a slice header as far as anything in it changes (7.3.3)."""
        reader.unsigned()  # The first macroblock.
        slice_type = reader.unsigned() % 5
        reader.unsigned()  # The PPS.
        wide_bits = self._narrow_bits + EXTRA_BITS
        bits = reader.since(0) + fixed(frame_num, wide_bits)
        reader.bits(self._narrow_bits)
        if slice_type != _P_SLICE:
            return bits
        start = reader.position
        if reader.flag():
            reader.unsigned()  # The number of references.
        modifies_list = reader.flag()
        bits += reader.since(start)
        while modifies_list:
            bits += unsigned(command := reader.unsigned())
            if command == _END_OF_MODIFICATIONS:
                break
            # To list a reference twice, x264 steps once round all values of `frame_num`.
            step = reader.unsigned() + 1
            bits += unsigned((1 << wide_bits if step == 1 << self._narrow_bits else step) - 1)
        return bits
