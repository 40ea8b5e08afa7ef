"""Describes how to encode HEVC with x265 and decode it with FFmpeg."""

from collections.abc import Mapping
from typing import ClassVar

from codec.library.base import EncoderRequest, OptionValues
from codec.library.nal import NalCodec, check_slices
from codec.library.syntax.hevc import HevcReader
from codec.resilience.slicing.slices import EqualSlices

# The side of a coding tree unit, in pixels. Slices are whole rows of them.
_CTU_SIDE = 32
_MAX_SLICES = 15


class Hevc(NalCodec):
    """HEVC by libx265. FFmpeg's decoder conceals nothing, and needs a picture's first slice."""

    encoder_name = "libx265"
    decoder_name = "hevc"
    derails_after_loss = True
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
    live_obstacle = "x265 cannot be told which pictures not to predict from"
    default_qp = 33
    suffixes = (".265", ".h265", ".hevc")
    header_reader = HevcReader
    delimiter_bytes = 7
    end_of_sequence = b"\0\0\1\x48\x01"
    adapts_to_concealment = True

    def payload_headers(self, temporal_layers: int) -> tuple[int, int]:
        """Only a fragment has one (RFC 7798). Start codes stand for the lengths of whole units."""
        return 0, 3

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
        if request.concealed_in_loop:
            # Later pictures would predict their motion vectors from those of the lost one.
            library_options["temporal-mvp"] = 0
            if request.refresh_period:
                # The refreshed column would predict from the damaged pixels beside it.
                library_options["constrained-intra"] = 1
        return ffmpeg_options | rate, library_options | _slice_options(request)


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
