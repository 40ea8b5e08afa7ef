"""The picture layer: writes and reads the picture header, plain or with PLUSPTYPE (H.263, 5.1)."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from codec.base.errors import UnsupportedFeatureError
from codec.h263.syntax.formats import (
    ANNEXES,
    CLOCK_SOURCE,
    LACKING_ANNEXES,
    LARGEST_SIZE,
    STANDARD_SIZES,
    BitOrder,
    Format,
)
from codec.h263.syntax.picture_syntax import Syntax, syntax_of
from codec.model.macroblock import MAX_REFERENCES
from codec.model.reference_order import NEWEST_FIRST, ReferenceOrder
from codec.video.size import Size

_START_CODE = "0000000000000000100000"
_SIZE_CODES = {size: code for code, size in STANDARD_SIZES.items()}
_CUSTOM_SIZE = 6
_EXTENDED = 7
_SQUARE_PIXELS = 1
_EXTENDED_ASPECT_RATIO = 15
# Successive bits of PTYPE, and of OPPTYPE, turn on these annexes.
_PLAIN_MODES = "DEFG"
_EXTENDED_MODES = "DEFIJKNRST"
# Each picture type code of MPPTYPE needs this annex. I and P pictures need none.
_TYPE_ANNEXES = ("", "", "M", "O", "O", "O")
# Non-standard fields go in PSUPP, under the function type 0 that Annex L reserves. The top two
# bits of each byte are one of these tags, and the other six are the value.
_SORTING, _LAG, _SPARE_PICTURES, _LAYOUT = range(4)
# Under `_SORTING` come the references that go first, or this value, which says that there may be.
_SORTS_REFERENCES = 63
# A byte of PSUPP takes so many bits with its PEI.
_SUPPLEMENT_BITS = 9
# This holds the fixed fields and far more supplemental bytes than any encoder sends.
_MAX_HEADER_BYTES = 512


class PictureHeader(NamedTuple):
    """Holds the fields of one picture header."""

    format: Format
    temporal_reference: int
    intra: bool
    qp: int
    rounding: int = 0
    # An extended header may leave the format out, to mean that of the picture before.
    states_format: bool = True
    order: ReferenceOrder = NEWEST_FIRST

    @property
    def syntax(self) -> Syntax:
        return syntax_of(self.format, self.intra, self.rounding)

    @property
    def supplement_bits(self) -> int:
        """Returns what the non-standard fields cost."""
        return _SUPPLEMENT_BITS * len(self._supplement())

    def bits(self) -> str:
        """Returns the header, from its start code on, as a string of `0` and `1`."""
        stream_format = self.format
        temporal_reference = self.temporal_reference
        start = f"{_START_CODE}{temporal_reference & 255:08b}10000"
        end = "".join(f"1{byte:08b}" for byte in self._supplement()) + "0"
        # CPM, before or after the quantiser, is zero.
        if not stream_format.extended:
            # The mode bits are zero, as the encoder uses PLUSPTYPE for any optional mode.
            size = _SIZE_CODES[stream_format.declared_size]
            return f"{start}{size:03b}{not self.intra:b}0000{self.qp:05b}0{end}"
        opptype, custom_fields, submodes = (
            _format_fields(stream_format) if self.states_format else ("000", "", "")
        )
        mpptype = f"00{not self.intra:b}00{self.rounding}001"
        etr = f"{temporal_reference >> 8:02b}" if stream_format.custom_clock else ""
        plusptype = opptype + mpptype
        return f"{start}{_EXTENDED:03b}{plusptype}0{custom_fields}{etr}{submodes}{self.qp:05b}{end}"

    def _supplement(self) -> list[int]:
        """Returns the PSUPP bytes that carry the non-standard fields, if any of them is nonzero."""
        values = {_LAG: self.order.lag}
        if self.states_format:
            values |= {_SPARE_PICTURES: self.format.spare_pictures, _LAYOUT: self.format.layout}
        if self.intra:
            values[_SORTING] = _SORTS_REFERENCES * self.format.sorts_references
        tagged = [tag << 6 | value for tag, value in values.items() if value]
        tagged += [_SORTING << 6 | place for place in self.order.first]
        return [len(tagged), *tagged] if tagged else []


def _annex_flags(letters: str, stream_format: Format) -> str:
    """Returns a bit for each of the annexes `letters`, set if the format uses it."""
    return "".join(f"{letter in stream_format.annexes:b}" for letter in letters)


@lru_cache(maxsize=16)
def _format_fields(stream_format: Format) -> tuple[str, str, str]:
    """Returns the fields that state the format, in the three runs of bits in which they are sent.

    The first is UFEP and OPPTYPE, the second CPFMT and CPCFC, and the third UUI, SSS and the number
    of reference pictures in a long-term memory.
    """
    size = stream_format.declared_size
    custom_clock = stream_format.custom_clock is not None
    modes = _annex_flags(_EXTENDED_MODES, stream_format)
    # The last bit of OPPTYPE is reserved. Long-term memory, which is not standard, takes it.
    opptype = (
        f"001{_SIZE_CODES.get(size, _CUSTOM_SIZE):03b}{custom_clock:b}{modes}"
        f"100{stream_format.references > 1:b}"
    )
    custom_fields = submodes = ""
    if size not in _SIZE_CODES:
        custom_fields += f"{_SQUARE_PIXELS:04b}{size.width // 4 - 1:09b}1{size.height // 4:09b}"
    if custom_clock:
        # 1001 n is 1000 n + n, so the remainder tells the factor.
        divisor, remainder = divmod(int(CLOCK_SOURCE / stream_format.clock), 1000)
        custom_fields += f"{remainder > 0:b}{divisor:07b}"
    if "D" in stream_format.annexes:
        submodes += "01" if stream_format.unlimited_vectors else "1"
    if "K" in stream_format.annexes:
        submodes += f"{stream_format.rectangular_slices:b}{stream_format.unordered_slices:b}"
    if stream_format.references > 1:
        submodes += f"{stream_format.references:06b}"
    return opptype, custom_fields, submodes


class _BrokenHeaderError(Exception):
    """The header's bits break the syntax."""


class _FieldReader:
    """Reads a header's fields in turn, and collects the annexes that they turn on."""

    def __init__(self, data: bytes, position: int) -> None:
        window = data[position // 8 : position // 8 + _MAX_HEADER_BYTES]
        self._value = int.from_bytes(window)
        self._bits_left = 8 * len(window) - position % 8
        self.position = position
        self.annexes: set[str] = set()

    def take(self, bits: int) -> int:
        """Reads an unsigned field of so many bits."""
        _require(bits <= self._bits_left)
        self._bits_left -= bits
        self.position += bits
        return self._value >> self._bits_left & (1 << bits) - 1

    def take_flags(self, letters: str) -> None:
        """Reads a bit for each of the annexes `letters`, and notes those that are on."""
        self.annexes.update(letter for letter in letters if self.take(1))


def _require(condition: object) -> None:
    if not condition:
        raise _BrokenHeaderError


def read_picture_header(
    data: bytes, position: int, earlier: Format | None
) -> tuple[PictureHeader, int] | None:
    """Returns the header whose start code is at bit `position`, and the position after it.

    `earlier` is the format of the previous picture, if there is one. Returns None if the header
    breaks the syntax, or if it omits its format and `earlier` cannot supply it. Raises an
    UnsupportedFeatureError if it turns on an annex that the decoder lacks.
    """
    fields = _FieldReader(data, position)
    try:
        fields.take(len(_START_CODE))
        temporal_reference = fields.take(8)
        _require(fields.take(5) >> 3 == 0b10)
        size_code = fields.take(3)
        if size_code == _EXTENDED:
            header = _read_extended(fields, temporal_reference, earlier)
        else:
            header = _read_plain(fields, temporal_reference, size_code)
        _require(header.qp)
        supplement = []
        while fields.take(1):  # PEI: a byte of supplemental information follows.
            supplement.append(fields.take(8))
        header = _with_supplement(header, supplement, earlier)
    except _BrokenHeaderError:
        return None
    return header, fields.position


def _with_supplement(
    header: PictureHeader, data: list[int], earlier: Format | None
) -> PictureHeader:
    """Returns the header with the non-standard fields from its PSUPP bytes, `data`.

    The layout and the number of spare pictures carry over from `earlier` until they are stated
    again. Whether references are sorted is settled by the first header that is read. Only an intra
    picture says so, and a stream that is joined later is taken to sort them.
    """
    values = {_LAYOUT: earlier.layout, _SPARE_PICTURES: earlier.spare_pictures} if earlier else {}
    is_ours = data and data[0] == len(data) - 1 < 16
    fields = [divmod(byte, 64) for byte in data[1:]] if is_ours else []
    values |= dict(fields)
    layout, spare, lag = (values.get(tag, 0) for tag in (_LAYOUT, _SPARE_PICTURES, _LAG))
    _require(layout < len(BitOrder) and lag <= spare)
    if earlier:
        sorts = earlier.sorts_references
    elif header.intra:
        sorts = (_SORTING, _SORTS_REFERENCES) in fields
    else:
        sorts = header.format.references > 1
    if not (layout or spare or sorts or header.format.layout or header.format.spare_pictures):
        return header
    is_sorted = sorts and not header.intra
    first = tuple(place for tag, place in fields if tag == _SORTING and is_sorted)
    _require(len(set(first)) == len(first) and max(first, default=0) < header.format.references)
    stream_format = replace(
        header.format, layout=BitOrder(layout), spare_pictures=spare, sorts_references=sorts
    )
    return header._replace(format=stream_format, order=ReferenceOrder(lag, first))


def _read_plain(fields: _FieldReader, temporal_reference: int, size_code: int) -> PictureHeader:
    """Reads the rest of a header without PLUSPTYPE, up to PEI."""
    intra = not fields.take(1)
    fields.take_flags(_PLAIN_MODES)
    qp = fields.take(5)
    _require(size_code in STANDARD_SIZES and qp)
    fields.take_flags("C")
    _refuse_unsupported(fields.annexes)
    stream_format = Format(STANDARD_SIZES[size_code], annexes=frozenset(fields.annexes))
    return PictureHeader(stream_format, temporal_reference, intra, qp)


def _read_extended(
    fields: _FieldReader, temporal_reference: int, earlier: Format | None
) -> PictureHeader:
    """Reads the rest of a header from PLUSPTYPE up to PEI."""
    ufep = fields.take(3)
    _require(ufep <= 1)
    size_code = custom_clock = long_term = 0
    if ufep:
        size_code = fields.take(3)
        custom_clock = fields.take(1)
        fields.take_flags(_EXTENDED_MODES)
        _require(fields.take(1) and 0 < size_code <= _CUSTOM_SIZE)
        fields.take_flags("UV")
        long_term = fields.take(1)
    picture_type = fields.take(3)
    fields.take_flags("PQ")
    rounding = fields.take(1)
    _require(fields.take(3) == 1 and picture_type < len(_TYPE_ANNEXES))
    fields.take_flags("C")
    _refuse_unsupported({*fields.annexes, *_TYPE_ANNEXES[picture_type]})
    if ufep:
        size = STANDARD_SIZES.get(size_code) or _read_size(fields)
        clock = _read_clock(fields) if custom_clock else None
        stream_format = Format(size, True, frozenset(fields.annexes), custom_clock=clock)
    elif earlier and earlier.extended:
        stream_format = earlier
    else:
        raise _BrokenHeaderError
    if stream_format.custom_clock:
        temporal_reference |= fields.take(2) << 8
    if ufep:
        stream_format = _with_submodes(fields, stream_format, long_term)
    return PictureHeader(
        stream_format, temporal_reference, picture_type == 0, fields.take(5), rounding, bool(ufep)
    )


def _read_size(fields: _FieldReader) -> Size:
    """Reads the custom picture format (CPFMT), and skips its pixel aspect ratio."""
    aspect, width, marker, height = map(fields.take, (4, 9, 1, 9))
    _require(aspect and marker and 0 < 4 * height <= LARGEST_SIZE.height)
    if aspect == _EXTENDED_ASPECT_RATIO:
        fields.take(16)
    return Size(4 * (width + 1), 4 * height)


def _read_clock(fields: _FieldReader) -> Fraction:
    """Reads the custom picture clock frequency (CPCFC), and returns it in Hz."""
    factor = 1000 + fields.take(1)
    divisor = fields.take(7)
    _require(divisor)
    return Fraction(CLOCK_SOURCE, factor * divisor)


def _with_submodes(fields: _FieldReader, stream_format: Format, long_term: int) -> Format:
    """Reads UUI, SSS and the number of reference pictures, and returns the format with them."""
    if "D" in stream_format.annexes and not fields.take(1):
        _require(fields.take(1))
        stream_format = replace(stream_format, unlimited_vectors=True)
    if "K" in stream_format.annexes:
        rectangular = bool(fields.take(1))
        unordered = bool(fields.take(1))
        stream_format = replace(
            stream_format, rectangular_slices=rectangular, unordered_slices=unordered
        )
    if long_term:
        stream_format = replace(stream_format, references=fields.take(6))
        _require(1 < stream_format.references <= MAX_REFERENCES)
    return stream_format


def _refuse_unsupported(annexes: set[str]) -> None:
    if lacking := sorted(annexes & LACKING_ANNEXES.keys()):
        features = " and ".join(f"{LACKING_ANNEXES[letter]} (Annex {letter})" for letter in lacking)
        raise UnsupportedFeatureError(
            f"The stream uses {features}. The decoder has Annexes {', '.join(ANNEXES)} only."
        )
