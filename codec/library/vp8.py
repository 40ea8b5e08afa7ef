"""Describes how to encode VP8 with libvpx and decode it with FFmpeg."""

from codec.base.features import Capability
from codec.interface.real_time import QpThresholds
from codec.library.base import EncoderRequest, OptionValues
from codec.library.codec import IN_LOOP, RECOVERING, STEERED
from codec.library.ivf import IvfCodec
from codec.library.live.vpx import VpxEncoder
from codec.library.settings import LibrarySettings
from codec.library.syntax.vp8 import Vp8Syntax, read_header
from codec.library.vpx import (
    CIF_PIXELS,
    ENDLESS_GOP,
    UNLIMITED_BITRATE,
    layer_options,
    receiver_options,
)
from codec.model.bitstream import Bitstream
from codec.model.layers import pattern_of


class Vp8(IvfCodec):
    """VP8 by libvpx, in real time, and error-resilient unless the receiver waits."""

    encoder_name = "libvpx"
    decoder_name = "vp8"
    libraries = ("vpx",)
    generic_options = ("minrate", "maxrate", "bufsize", "qmin", "qmax")
    quantisers = range(64)
    default_qp = 44
    fourcc = b"VP80"
    offers = (*IvfCodec.offers, *IN_LOOP, Capability.TEMPORAL_LAYERS, *STEERED, *RECOVERING)
    qp_thresholds = QpThresholds(29, 95)
    native_encoder = VpxEncoder
    has_webrtc_settings = True
    buffer_alignment = 16

    def check_settings(self, settings: LibrarySettings) -> None:
        super().check_settings(settings)
        given = {name: str(value) for name, value in settings.options.given.items()}
        is_realtime = given.get("quality", given.get("deadline", "realtime")) in ("realtime", "1")
        for name in ("cpu-used", "speed"):
            if is_realtime and given.get(name, "").isdecimal():
                raise ValueError(
                    f"encoder.options.{name} from 0 up lets VP8 adapt to the machine's load, so "
                    "that no two runs would agree. Write a negative speed, such as -6"
                )

    def options(self, request: EncoderRequest) -> tuple[OptionValues, OptionValues]:
        ffmpeg_options: OptionValues = {
            "deadline": "realtime",
            "cpu-used": -6,
        }
        ffmpeg_options["lag-in-frames"] = 0
        ffmpeg_options |= dict.fromkeys(("g", "keyint_min"), ENDLESS_GOP)
        ffmpeg_options |= receiver_options(request) | layer_options(request)
        if request.is_adaptive:
            ffmpeg_options |= _adaptive_options(request)
        if request.bitrate:
            return ffmpeg_options | request.constant_rate_options | {"minrate": request.bitrate}, {}
        return ffmpeg_options | dict.fromkeys(("qmin", "qmax"), request.qp) | {
            "b": UNLIMITED_BITRATE
        }, {}

    def rate_shares(self, request: EncoderRequest) -> tuple[float, ...]:
        return pattern_of(request.temporal_layers).rate_shares

    def payload_headers(self, temporal_layers: int) -> tuple[int, int]:
        """RFC 7741's descriptor has a picture id of 15 bits, and two more bytes for layers."""
        size = 4 if temporal_layers == 1 else 6
        return size, size

    def is_key(self, first_segment: bytes) -> bool:
        """Returns whether the frame tag's lowest bit is 0, as in a key frame (RFC 6386, 9.1)."""
        return first_segment[0] & 1 == 0

    def is_shown(self, packet: bytes) -> bool:
        return read_header(packet).is_shown

    def read_syntax(self, bitstream: Bitstream) -> Vp8Syntax:
        return Vp8Syntax(bitstream)


def _adaptive_options(request: EncoderRequest) -> OptionValues:
    """Returns libwebrtc's settings for a camera on a desktop computer, but for its denoiser.

    That changes the source, which scores count as an error: 2 dB and more against any other scheme.
    """
    return {
        "cpu-used": -4 if request.size.area < CIF_PIXELS else -6,
        "qmin": 2,
        "qmax": 56,
        "undershoot-pct": 100,
        "overshoot-pct": 15,
        "static-thresh": 1,
    }
