"""Describes how to encode VP9 with libvpx and decode it with FFmpeg."""

from codec.base.features import Capability
from codec.interface.real_time import QpThresholds
from codec.library.base import EncoderRequest, OptionValues
from codec.library.codec import IN_LOOP, RECOVERING, STEERED
from codec.library.ivf import IvfCodec
from codec.library.live.vpx import VpxEncoder
from codec.library.syntax.vp9 import Vp9Syntax, frames_in, read_header
from codec.library.vpx import CIF_PIXELS, ENDLESS_GOP, layer_options, receiver_options
from codec.model.bitstream import Bitstream
from codec.model.layers import pattern_of

# libvpx's flags that a frame neither uses nor replaces the golden and the alternate reference.
_LAST_FRAME_ONLY = 1 << 17 | 1 << 21 | 1 << 22 | 1 << 23
# libwebrtc gives the top layer 0.55 times the base layer's rate, and a middle one 0.55 times that.
_ADAPTIVE_SHARES = {1: (1.0,), 2: (0.645, 1.0), 3: (0.540, 0.703, 1.0)}


class Vp9(IvfCodec):
    """VP9 by libvpx, in real time, and error-resilient unless the receiver waits."""

    encoder_name = "libvpx-vp9"
    decoder_name = "vp9"
    outputs_every_layer = True
    libraries = ("vpx",)
    generic_options = ("minrate", "maxrate", "bufsize", "qmin", "qmax")
    quantisers = range(64)
    default_qp = 40
    fourcc = b"VP90"
    offers = (*IvfCodec.offers, *IN_LOOP, Capability.TEMPORAL_LAYERS, *STEERED, *RECOVERING)
    qp_thresholds = QpThresholds(149, 205)
    native_encoder = VpxEncoder
    has_webrtc_settings = True
    adapts_to_concealment = True

    def options(self, request: EncoderRequest) -> tuple[OptionValues, OptionValues]:
        ffmpeg_options: OptionValues = {
            "deadline": "realtime",
            "cpu-used": 6,
        }
        ffmpeg_options |= dict.fromkeys(("lag-in-frames", "aq-mode", "tile-columns"), 0)
        ffmpeg_options |= dict.fromkeys(("g", "keyint_min"), ENDLESS_GOP)
        ffmpeg_options |= receiver_options(request) | layer_options(request)
        if request.is_adaptive:
            ffmpeg_options |= _adaptive_options(request)
        if request.bitrate:
            return ffmpeg_options | request.constant_rate_options | {"minrate": request.bitrate}, {}
        return ffmpeg_options | dict.fromkeys(("qmin", "qmax", "crf"), request.qp) | {"b": 0}, {}

    def rate_shares(self, request: EncoderRequest) -> tuple[float, ...]:
        layers = request.temporal_layers
        return _ADAPTIVE_SHARES[layers] if request.is_adaptive else pattern_of(layers).rate_shares

    def frame_metadata(self, request: EncoderRequest) -> dict[str, str]:
        """For concealment, a picture predicts only from the one before it.

        libvpx otherwise refreshes the golden frame when the content suggests it. A receiver cannot
        know that a lost picture did, and would go on predicting from the old golden frame.
        """
        return {"vp8-flags": str(_LAST_FRAME_ONLY)} if request.concealed_in_loop else {}

    def payload_headers(self, temporal_layers: int) -> tuple[int, int]:
        """RFC 9628's descriptor has a picture id of 15 bits, and two more bytes for layers."""
        size = 3 if temporal_layers == 1 else 5
        return size, size

    def is_key(self, first_segment: bytes) -> bool:
        """Returns whether show_existing_frame and non_key_frame are both 0.

        In profile 0, these two flags follow the first four bits of the frame.
        """
        return first_segment[0] & 0b1100 == 0

    def is_shown(self, packet: bytes) -> bool:
        return any(read_header(frame).is_shown for frame in frames_in(packet))

    def holds_several_frames(self, segment: bytes) -> bool:
        return len([*frames_in(segment)]) > 1

    def read_syntax(self, bitstream: Bitstream) -> Vp9Syntax:
        return Vp9Syntax(bitstream)


def _adaptive_options(request: EncoderRequest) -> OptionValues:
    """Returns libwebrtc's settings for a camera on a desktop computer."""
    pixels = request.size.area
    return {
        "cpu-used": 5 if pixels < CIF_PIXELS else 7 if pixels < 1920 * 1080 else 9,
        "qmin": 2,
        "qmax": 52,
        "undershoot-pct": 50,
        "overshoot-pct": 50,
        "static-thresh": 1,
        "aq-mode": "cyclic",
        "frame-parallel": 0,
    }
