"""Holds the options that libvpx's VP8 and VP9 encoders share."""

from collections.abc import Sequence

from codec.library.base import EncoderRequest, OptionValues
from codec.model.layers import PATTERNS

# At a fixed quantiser libvpx may still want a bit rate, and this one never holds it back.
UNLIMITED_BITRATE = 10**9
# The encoder forces each periodic key picture. libvpx would count them from its own first picture.
ENDLESS_GOP = 1 << 30
# libwebrtc starts with its buffer of a second so full, which sets the first picture's size. It
# keeps later key pictures to 300 ms of the rate, or else three mean pictures.
WEBRTC_FULLNESS = 0.5
_KEY_PERCENT_PER_HZ = 30
# libwebrtc spends more effort on pictures that are smaller than this.
CIF_PIXELS = 352 * 288


def layer_targets_kbps(bitrate: int, shares: Sequence[float]) -> list[int]:
    """Returns the target of each layer together with those below it, for a rate in bit/s."""
    return [max(round(bitrate / 1000 * share), 1) for share in shares]


def receiver_options(request: EncoderRequest) -> OptionValues:
    """Returns FFmpeg's options that depend on what the receiver does about a loss."""
    options: OptionValues = {"error-resilient": "default"} if request.is_error_resilient else {}
    if request.has_webrtc_key_pictures and request.bitrate:
        options["rc_init_occupancy"] = int(WEBRTC_FULLNESS * request.bitrate)
        options["max-intra-rate"] = max(round(_KEY_PERCENT_PER_HZ * request.frame_rate), 300)
    return options


def layer_options(request: EncoderRequest) -> OptionValues:
    """Returns FFmpeg's option for the request's temporal layers, if it has several.

    FFmpeg's layering modes 2 and 3 are the patterns of so many layers.
    """
    if (layers := request.temporal_layers) == 1:
        return {}
    kbps = layer_targets_kbps(request.bitrate or UNLIMITED_BITRATE, PATTERNS[layers].rate_shares)
    targets = ",".join(map(str, kbps))
    return {
        "ts-parameters": f"ts_number_layers={layers}:ts_target_bitrate={targets}:"
        f"ts_layering_mode={layers}"
    }
