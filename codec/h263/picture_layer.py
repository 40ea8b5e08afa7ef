"""The picture header (H.263, 5.1)."""

from dataclasses import dataclass
from fractions import Fraction

from codec.errors import UnsupportedFeatureError
from codec.h263.formats import FORMATS
from codec.video.size import Size

PICTURE_CLOCK = Fraction(30000, 1001)

_START_CODE = "0000000000000000100000"
_EXTENDED_FORMAT = 7
_OPTIONAL_MODES = (
    "unrestricted motion vectors (Annex D)",
    "arithmetic coding (Annex E)",
    "advanced prediction (Annex F)",
    "PB-frames (Annex G)",
)
# Room for the fixed fields and far more supplemental bytes than any encoder sends.
_MOST_HEADER_BYTES = 512


@dataclass(frozen=True)
class PictureHeader:
    temporal_reference: int
    size: Size
    intra: bool
    qp: int

    def bits(self) -> str:
        source_format = next(code for code, size in FORMATS.items() if size == self.size)
        ptype = f"10000{source_format:03b}{not self.intra:b}0000"
        # The two last zeros are CPM and PEI.
        return f"{_START_CODE}{self.temporal_reference:08b}{ptype}{self.qp:05b}00"


def read_picture_header(data: bytes, position: int) -> tuple[PictureHeader, int] | None:
    """The header whose start code is at bit `position`, and the position after it.

    Returns None for a header that breaks the syntax.
    """
    window = data[position // 8 : position // 8 + _MOST_HEADER_BYTES]
    bits = f"{int.from_bytes(window):0{8 * len(window)}b}"[position % 8 :]
    if len(bits) < 50 or bits[30:32] != "10":
        return None
    source_format = int(bits[35:38], 2)
    if source_format == _EXTENDED_FORMAT:
        raise UnsupportedFeatureError(_lacks("the extended picture header of H.263+ (PLUSPTYPE)"))
    qp = int(bits[43:48], 2)
    if source_format not in FORMATS or qp == 0:
        return None
    features = [name for name, bit in zip(_OPTIONAL_MODES, bits[39:43], strict=True) if bit == "1"]
    if bits[48] == "1":
        features.append("continuous presence multipoint (Annex C)")
    if features:
        raise UnsupportedFeatureError(_lacks(" and ".join(features)))
    end = 49
    while bits[end : end + 1] == "1":  # PEI: a byte of supplemental information follows.
        end += 9
    header = PictureHeader(int(bits[22:30], 2), FORMATS[source_format], bits[38] == "0", qp)
    return header, position + end + 1


def _lacks(feature: str) -> str:
    return f"The stream uses {feature}. The decoder reads baseline H.263 only."
