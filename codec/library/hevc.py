from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from codec.base.arrays import Integers
from codec.library.base import Order, Values
from codec.library.nal import NalCodec, check_slices, exp_golomb
from codec.resilience.slicing.slices import EqualSlices
from codec.video.size import Size

# The side of a coding tree unit, in pixels. Slices are whole rows of them.
_UNIT = 32
_MOST_SLICES = 15
_RANDOM_ACCESS = range(16, 24)


class Hevc(NalCodec):
    """By libx265. FFmpeg's decoder conceals nothing, and needs a picture's first slice."""

    encoder, decoder, libraries = "libx265", "hevc", ("x265",)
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
    syncs = ("none", "slices")
    suffixes = (".265", ".h265", ".hevc")

    def options(self, order: Order) -> tuple[Values, Values]:
        rate = order.steady_rate if order.bitrate else {"qp": order.qp}
        general = {"preset": "veryfast", "tune": "psnr", "forced-idr": 1, "bf": 0}
        own: Values = {
            "keyint": order.refresh_period or order.intra_period or -1,
            "intra-refresh": int(order.refresh_period > 0),
            "pools": "none",
            "frame-threads": 1,
            "log-level": "none",
        }
        own |= dict.fromkeys(("scenecut", "rc-lookahead", "b-adapt", "cutree", "open-gop"), 0)
        own |= {"info": 0} | ({"const-vbv": 1} if order.bitrate else {"ipratio": 1})
        return general | rate, own | _slices(order)

    def is_slice(self, first_byte: int) -> bool:
        return first_byte >> 1 < 32

    def owners(self, segments: Sequence[bytes], size: Size) -> Integers:
        columns, rows = (side // _UNIT for side in size.rounded_up(_UNIT))
        starts = [self._address(segment, columns * rows) for segment in segments[1:]]
        down, across = np.indices(size.macroblocks[::-1]).reshape(2, -1) * 16 // _UNIT
        owners: Integers = np.searchsorted(starts, down * columns + across, "right")
        return owners

    def _address(self, segment: bytes, units: int) -> int:
        """Of a slice that is not its picture's first: after one or two flags and a PPS's id."""
        bits = self.slice_bits(segment)
        _, rest = exp_golomb(bits[17 + (int(bits[1:7], 2) in _RANDOM_ACCESS) :])
        return int(rest[: (units - 1).bit_length()], 2)


def _slices(order: Order) -> Values:
    if not isinstance(order.sync, EqualSlices) or order.sync.count == 1:
        return {}
    # Without wavefronts x265's slices do not decode, and those need a pool and three columns.
    columns, rows = (side // _UNIT for side in order.size.rounded_up(_UNIT))
    reason = f"x265 cuts pictures over {2 * _UNIT} pixels wide into rows {_UNIT} high"
    check_slices(order.sync.count, min(rows, _MOST_SLICES) if columns > 2 else 1, reason)
    return {"slices": order.sync.count, "ctu": _UNIT, "pools": 1, "wpp": 1}
