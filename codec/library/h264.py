"""Describes how to encode H.264 with x264 and decode it with FFmpeg."""

from collections.abc import Mapping
from typing import ClassVar

from codec.base.features import Capability
from codec.interface.real_time import QpThresholds
from codec.library.base import EncoderRequest, OptionValues
from codec.library.codec import RECOVERING, STEERED
from codec.library.live.x264 import X264Encoder
from codec.library.live.x264_api import LARGEST_DPB
from codec.library.nal import NalCodec, check_slices
from codec.library.syntax.h264 import H264Reader
from codec.resilience.slicing.bits import EveryFewBits
from codec.resilience.slicing.gob import EveryGob
from codec.resilience.slicing.macroblocks import EveryFewMacroblocks
from codec.resilience.slicing.slices import EqualSlices


class H264(NalCodec):
    """H.264 by libx264. FFmpeg's decoder conceals lost slices."""

    encoder_name = "libx264"
    decoder_name = "h264"
    libraries = ("x264",)
    parameters_option = "x264-params"
    generic_options = ("maxrate", "bufsize", "refs", "qmin", "qmax", "bf")
    # OpenCL keeps its compiled kernels in the current folder.
    writing_options = ("dump-yuv", "opencl", "opencl-clbin")
    reading_options: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "cqm": ("flat", "jvt"),
        "cqmfile": (),
    }
    statistics_options = ("stats", "passlogfile")
    offers = (*NalCodec.offers, Capability.SLICES_BY_SIZE, *STEERED, *RECOVERING)
    qp_thresholds = QpThresholds(24, 37)
    native_encoder = X264Encoder
    longest_acknowledgement = LARGEST_DPB - 1
    default_qp = 32
    suffixes = (".264", ".h264")
    # x264's banner is an SEI message of unregistered user data.
    banner = (b"\x06\x05",)
    header_reader = H264Reader
    delimiter_bytes = 6
    end_of_sequence = b"\0\0\1\x0a"
    exports_motion = True
    has_own_concealment = True

    def payload_headers(self, temporal_layers: int) -> tuple[int, int]:
        """Only a fragment has one (RFC 6184). Start codes stand for the lengths of whole units."""
        return 0, 2

    def options(self, request: EncoderRequest) -> tuple[OptionValues, OptionValues]:
        rate = request.constant_rate_options if request.bitrate else {"qp": request.qp}
        ffmpeg_options = {"preset": "veryfast", "tune": "psnr", "forced-idr": 1, "bf": 0}
        library_options: OptionValues = {
            "keyint": request.refresh_period or request.intra_period or "infinite",
            "intra-refresh": int(request.refresh_period > 0),
            "cpu-independent": 1,
        }
        library_options |= dict.fromkeys(
            ("scenecut", "rc-lookahead", "sync-lookahead", "mbtree"), 0
        )
        library_options |= {"force-cfr": 1} | ({} if request.bitrate else {"ipratio": 1})
        if request.is_adaptive:
            # This is the range of OpenH264, which libwebrtc uses.
            library_options |= {"qpmin": 12, "qpmax": 42}
        return ffmpeg_options | rate, library_options | _slice_options(request)


def _slice_options(request: EncoderRequest) -> OptionValues:
    """Returns x264's options for the slicing that `encoder.sync` asks for."""
    columns, rows = request.size.macroblocks
    match request.sync:
        case EqualSlices(count=count) if request.is_adaptive:
            # The count was checked at the source's size, and this picture may have shrunk since.
            return {"slices": min(count, rows)}
        case EqualSlices(count=count):
            check_slices(count, rows, "x264 gives each slice whole rows of macroblocks")
            return {"slices": count}
        case EveryGob():
            return {"slice-max-mbs": columns}
        case EveryFewMacroblocks(every=every):
            return {"slice-max-mbs": every}
        case EveryFewBits(every=every):
            return {"slice-max-size": -(-every // 8)}
    return {}
