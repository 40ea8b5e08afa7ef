"""Holds the options that libvpx's VP8 and VP9 encoders share."""

from codec.library.base import EncoderRequest, OptionValues
from codec.model.layers import PATTERNS

# At a fixed quantiser libvpx may still want a bit rate, and this one never holds it back.
UNLIMITED_BITRATE = 10**9
# The encoder forces each periodic key picture. libvpx would count them from its own first picture.
ENDLESS_GOP = 1 << 30


def layer_targets_kbps(bitrate: int, layers: int) -> list[int]:
    """Returns the target of each layer together with those below it, for a rate in bit/s."""
    return [max(round(bitrate / 1000 * share), 1) for share in PATTERNS[layers].rate_shares]


def resilience_options(request: EncoderRequest) -> OptionValues:
    """Returns FFmpeg's option by which a picture can be parsed after any loss, if it has to be."""
    return {"error-resilient": "default"} if request.is_error_resilient else {}


def layer_options(request: EncoderRequest) -> OptionValues:
    """Returns FFmpeg's option for the request's temporal layers, if it has several.

    FFmpeg's layering modes 2 and 3 are the patterns of so many layers.
    """
    if (layers := request.temporal_layers) == 1:
        return {}
    targets = ",".join(map(str, layer_targets_kbps(request.bitrate or UNLIMITED_BITRATE, layers)))
    return {
        "ts-parameters": f"ts_number_layers={layers}:ts_target_bitrate={targets}:"
        f"ts_layering_mode={layers}"
    }
