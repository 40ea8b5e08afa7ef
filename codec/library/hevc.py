"""Describes how to encode HEVC with x265 and decode it with FFmpeg."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from codec.base.arrays import Integers
from codec.library.base import EncoderRequest, OptionValues
from codec.library.nal import NalCodec, check_slices, exp_golomb
from codec.resilience.slicing.slices import EqualSlices
from codec.video.size import Size

# The side of a coding tree unit, in pixels. Slices are whole rows of them.
_CTU_SIDE = 32
_MAX_SLICES = 15
# These are the NAL unit types of IDR, CRA and BLA pictures (H.265, Table 7-1).
_RANDOM_ACCESS = range(16, 24)


class Hevc(NalCodec):
    """HEVC by libx265. FFmpeg's decoder conceals nothing, and needs a picture's first slice."""

    encoder_name = "libx265"
    decoder_name = "hevc"
    libraries = ("x265",)
    parameters_option = "x265-params"
    generic_options = ("maxrate", "bufsize", "refs", "qmin", "qmax", "bf")
    writing_options = ("analysis-save", "csv")
    reading_options: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "scaling-list": ("off", "default"),
        **dict.fromkeys(("analysis-load", "lambda-file", "nalu-file", "dhdr10-info"), ()),
        **dict.fromkeys(("film-grain", "aom-film-grain", "fovea-gaze-file"), ()),
    }
    statistics_options = ("stats", "x265-stats", "analysis-reuse-file")
    process_wide_options = ("lambda-file",)
    suffixes = (".265", ".h265", ".hevc")

    def options(self, request: EncoderRequest) -> tuple[OptionValues, OptionValues]:
        rate = request.constant_rate_options if request.bitrate else {"qp": request.qp}
        ffmpeg_options = {"preset": "veryfast", "tune": "psnr", "forced-idr": 1, "bf": 0}
        library_options: OptionValues = {
            "keyint": request.refresh_period or request.intra_period or -1,
            "intra-refresh": int(request.refresh_period > 0),
            "pools": "none",
            "frame-threads": 1,
            "log-level": "none",
        }
        library_options |= dict.fromkeys(
            ("scenecut", "rc-lookahead", "b-adapt", "cutree", "open-gop"), 0
        )
        library_options |= {"info": 0} | ({"const-vbv": 1} if request.bitrate else {"ipratio": 1})
        return ffmpeg_options | rate, library_options | _slice_options(request)

    def is_slice(self, first_byte: int) -> bool:
        return first_byte >> 1 < 32

    def is_key(self, first_segment: bytes) -> bool:
        return int(self.slice_bits(first_segment)[1:7], 2) in _RANDOM_ACCESS

    def slice_map(self, segments: Sequence[bytes], size: Size) -> Integers:
        columns, rows = (side // _CTU_SIDE for side in size.rounded_up(_CTU_SIDE))
        starts = [self._slice_address(segment, columns * rows) for segment in segments[1:]]
        ctu_rows, ctu_columns = np.indices(size.macroblocks[::-1]).reshape(2, -1) * 16 // _CTU_SIDE
        slice_map: Integers = np.searchsorted(starts, ctu_rows * columns + ctu_columns, "right")
        return slice_map

    def _slice_address(self, segment: bytes, ctu_count: int) -> int:
        """Returns the first CTU of a slice that is not the first of its picture.

        The address follows the 16-bit NAL header, one or two flags, and the id of a PPS.
        """
        bits = self.slice_bits(segment)
        is_random_access = int(bits[1:7], 2) in _RANDOM_ACCESS
        _, rest = exp_golomb(bits[17 + is_random_access :])
        return int(rest[: (ctu_count - 1).bit_length()], 2)


def _slice_options(request: EncoderRequest) -> OptionValues:
    """Returns x265's options for the slicing that `encoder.sync` asks for."""
    if not isinstance(request.sync, EqualSlices) or request.sync.count == 1:
        return {}
    # Without wavefronts x265's slices do not decode, and those need a thread pool and three
    # columns of CTUs.
    columns, rows = (side // _CTU_SIDE for side in request.size.rounded_up(_CTU_SIDE))
    reason = f"x265 cuts pictures over {2 * _CTU_SIDE} pixels wide into rows {_CTU_SIDE} high"
    check_slices(request.sync.count, min(rows, _MAX_SLICES) if columns > 2 else 1, reason)
    return {"slices": request.sync.count, "ctu": _CTU_SIDE, "pools": 1, "wpp": 1}
