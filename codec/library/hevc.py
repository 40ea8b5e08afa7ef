from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from codec.base.arrays import Integers
from codec.library.base import EncoderRequest, Values
from codec.library.nal import NalCodec, check_slices, exp_golomb
from codec.resilience.slicing.slices import EqualSlices
from codec.video.size import Size

# The side of a coding tree unit, in pixels. Slices are whole rows of them.
_UNIT = 32
_MOST_SLICES = 15
# The NAL unit types of IDR, CRA and BLA pictures: H.265, Table 7-1.
_RANDOM_ACCESS = range(16, 24)


class Hevc(NalCodec):
    """By libx265. FFmpeg's decoder conceals nothing, and needs a picture's first slice."""

    encoder_name = "libx265"
    decoder_name = "hevc"
    libraries = ("x265",)
    parameters_option = "x265-params"
    general_options = ("maxrate", "bufsize", "refs", "qmin", "qmax", "bf")
    writing_options = ("analysis-save", "csv")
    reading_options: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "scaling-list": ("off", "default"),
        **dict.fromkeys(("analysis-load", "lambda-file", "nalu-file", "dhdr10-info"), ()),
        **dict.fromkeys(("film-grain", "aom-film-grain", "fovea-gaze-file"), ()),
    }
    statistics_options = ("stats", "x265-stats", "analysis-reuse-file")
    lasting_options = ("lambda-file",)
    suffixes = (".265", ".h265", ".hevc")

    def options(self, request: EncoderRequest) -> tuple[Values, Values]:
        rate = request.steady_rate if request.bitrate else {"qp": request.qp}
        general = {"preset": "veryfast", "tune": "psnr", "forced-idr": 1, "bf": 0}
        own: Values = {
            "keyint": request.refresh_period or request.intra_period or -1,
            "intra-refresh": int(request.refresh_period > 0),
            "pools": "none",
            "frame-threads": 1,
            "log-level": "none",
        }
        own |= dict.fromkeys(("scenecut", "rc-lookahead", "b-adapt", "cutree", "open-gop"), 0)
        own |= {"info": 0} | ({"const-vbv": 1} if request.bitrate else {"ipratio": 1})
        return general | rate, own | _slices(request)

    def is_slice(self, first_byte: int) -> bool:
        return first_byte >> 1 < 32

    def is_key(self, first_segment: bytes) -> bool:
        return int(self.slice_bits(first_segment)[1:7], 2) in _RANDOM_ACCESS

    def slice_map(self, segments: Sequence[bytes], size: Size) -> Integers:
        columns, rows = (side // _UNIT for side in size.rounded_up(_UNIT))
        starts = [self._address(segment, columns * rows) for segment in segments[1:]]
        down, across = np.indices(size.macroblocks[::-1]).reshape(2, -1) * 16 // _UNIT
        slice_map: Integers = np.searchsorted(starts, down * columns + across, "right")
        return slice_map

    def _address(self, segment: bytes, units: int) -> int:
        """Of a slice that is not its picture's first: after one or two flags and a PPS's id."""
        bits = self.slice_bits(segment)
        _, rest = exp_golomb(bits[17 + (int(bits[1:7], 2) in _RANDOM_ACCESS) :])
        return int(rest[: (units - 1).bit_length()], 2)


def _slices(request: EncoderRequest) -> Values:
    if not isinstance(request.sync, EqualSlices) or request.sync.count == 1:
        return {}
    # Without wavefronts x265's slices do not decode, and those need a pool and three columns.
    columns, rows = (side // _UNIT for side in request.size.rounded_up(_UNIT))
    reason = f"x265 cuts pictures over {2 * _UNIT} pixels wide into rows {_UNIT} high"
    check_slices(request.sync.count, min(rows, _MOST_SLICES) if columns > 2 else 1, reason)
    return {"slices": request.sync.count, "ctu": _UNIT, "pools": 1, "wpp": 1}
