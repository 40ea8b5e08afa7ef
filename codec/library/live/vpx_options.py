"""Translates simctl's defaults and `encoder.options` for libvpx, as FFmpeg would."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from codec.library.live import vpx_api as api
from codec.library.live.native import Setup, unfit_option
from codec.library.options import unknown_option
from codec.library.vpx import UNLIMITED_BITRATE, WEBRTC_FULLNESS, layer_targets_kbps
from codec.model.layers import PATTERNS

# As in libwebrtc, a picture is dropped once the buffer is below this percentage of its aim.
_DROP_THRESHOLD = 30
# FFmpeg begins a stream with the buffer this full.
_INITIAL_FULLNESS = 0.75
# Rate control aims to keep it this full: as FFmpeg has it, and as libwebrtc does.
_OPTIMAL_FULLNESS = Fraction(5, 6)
_ADAPTIVE_OPTIMAL_FULLNESS = Fraction(3, 5)
# These options are fields of the configuration.
_FIELDS = {
    "qmin": "rc_min_quantizer",
    "qmax": "rc_max_quantizer",
    "undershoot-pct": "rc_undershoot_pct",
    "overshoot-pct": "rc_overshoot_pct",
    "g": "kf_max_dist",
}
# These are set through the control of this number, once the encoder is open.
_SHARED_CONTROLS = {
    "cpu-used": 13,
    "sharpness": 16,
    "static-thresh": 17,
    "tune": 24,
    "crf": 25,
    "max-intra-rate": 26,
}
_CONTROLS = {
    "vp8": _SHARED_CONTROLS | {"noise-sensitivity": 15, "screen-content-mode": 31},
    "vp9": _SHARED_CONTROLS
    | {
        "tile-columns": 33,
        "tile-rows": 34,
        "frame-parallel": 35,
        "aq-mode": 36,
        "tune-content": 43,
    },
}
_ALIASES = {"speed": "cpu-used", "quality": "deadline"}
_NAMED_VALUES = {
    "deadline": {"best": 0, "realtime": 1, "good": 1_000_000},
    "tune": {"psnr": 0, "ssim": 1},
    "tune-content": {"default": 0, "screen": 1, "film": 2},
    "aq-mode": {"none": 0, "variance": 1, "complexity": 2, "cyclic": 3, "equator360": 4},
}
# An option may only repeat these values. Any other would look ahead, drop pictures unasked, or
# make a picture depend on more than its references.
_FIXED_VALUES = {
    "lag-in-frames": "0",
    "auto-alt-ref": "0",
    "drop-threshold": "0",
    "error-resilient": "default",
}
_SCREEN_MODE_THAT_DROPS = 2
_LARGEST_INT = 2**31 - 1


class VpxSettings(NamedTuple):
    """All that libvpx is told, apart from the flags of each picture."""

    config: api.Config
    # The number and the value of each control, by the name of its option.
    controls: dict[str, tuple[int, int]]
    deadline: int


def vpx_settings(setup: Setup, interface: int) -> VpxSettings:
    """Raises a VideoError that names any option which a call cannot have."""
    request = setup.request
    controls = _CONTROLS[setup.library.decoder_name]
    values = _option_values(setup, {*_FIELDS, *controls, "deadline"})
    config = api.Config()
    api.libvpx().vpx_codec_enc_config_default(interface, config, 0)
    config.g_w, config.g_h = request.size
    config.g_timebase.den, config.g_timebase.num = request.frame_rate.as_integer_ratio()
    config.g_threads, config.g_lag_in_frames = 1, 0
    config.g_error_resilient = request.is_error_resilient or "error-resilient" in setup.options
    # libvpx would count its period from its own first picture, and not from the stream's.
    config.kf_mode = api.NO_KEY_FRAMES
    for name in values.keys() & _FIELDS:
        setattr(config, _FIELDS[name], values[name])
    if request.temporal_layers > 1:
        _write_layers(config, request.temporal_layers)
    elif names_buffers(setup):
        # libvpx has a scalable mode only with several layers, so a second one stays empty.
        _write_layers(config, 2)
        config.ts_rate_decimator[0] = 1
    default_kbps = config.rc_target_bitrate
    bitrate = setup.rate.bitrate if setup.rate else UNLIMITED_BITRATE
    write_bitrate(config, bitrate, setup.library.rate_shares(request))
    if request.bitrate:
        _write_constant_rate(config, setup, values["bufsize"], request.bitrate)
        if setup.may_drop:
            config.rc_dropframe_thresh = values.get("drop-threshold", _DROP_THRESHOLD)
    elif "crf" in values:
        config.rc_end_usage = api.CONSTANT_QUALITY
        # FFmpeg then leaves the default target, which still sways some of VP9's decisions.
        config.rc_target_bitrate = default_kbps
    chosen = {name: (controls[name], value) for name, value in values.items() if name in controls}
    return VpxSettings(config, chosen, values["deadline"])


def names_buffers(setup: Setup) -> bool:
    """Returns whether each picture's buffers are given by number, in VP9's scalable mode.

    In real time, VP9 searches only its last frame. From any other it would code a picture as intra.
    So to reach an older picture, the buffer that holds it must be made the last frame.
    """
    return setup.library.decoder_name == "vp9" and setup.spare_pictures > 0


def write_bitrate(config: api.Config, bitrate: int, shares: Sequence[float]) -> None:
    """Writes a target in bits a second into the configuration, and each layer's share of it."""
    config.rc_target_bitrate = config.ss_target_bitrate[0] = (bitrate + 500) // 1000
    if (layers := config.ts_number_layers) > 1:
        # VP8 reads the first of these, and VP9 the second.
        targets = layer_targets_kbps(bitrate, [*shares, 1.0][:layers])
        config.ts_target_bitrate[:layers] = config.layer_target_bitrate[:layers] = targets


def _option_values(setup: Setup, known: set[str]) -> dict[str, int]:
    """Returns the values of the `known` options, from the defaults and from those given."""
    if setup.request.bitrate:
        known = known | {"bufsize"}
    if setup.request.is_adaptive:
        known = known | {"drop-threshold"}
    defaults, _ = setup.library.options(setup.request)
    options = {name: str(value) for name, value in defaults.items() if name in known}
    values = {}
    for name, text in (options | dict(setup.options)).items():
        if (meaning := _ALIASES.get(name, name)) in known:
            values[meaning] = _integer(setup, name, _NAMED_VALUES.get(meaning, {}).get(text, text))
        elif name not in _FIXED_VALUES:
            raise unfit_option(name, f"{setup.library.encoder_name} then takes no such option")
        elif text != _FIXED_VALUES[name]:
            raise unfit_option(name, f"it must then be {_FIXED_VALUES[name]}")
    if values["deadline"] not in _NAMED_VALUES["deadline"].values():
        raise unfit_option("deadline", "it must then be realtime, good or best")
    if values.get("screen-content-mode") == _SCREEN_MODE_THAT_DROPS and not (
        setup.may_drop or setup.request.is_adaptive
    ):
        raise unfit_option("screen-content-mode", "it drops pictures without encoder.skip_pictures")
    return values


def _integer(setup: Setup, name: str, text: str | int) -> int:
    """Returns an option's value as a C integer. Only a speed may be negative."""
    lowest = -_LARGEST_INT if _ALIASES.get(name, name) == "cpu-used" else 0
    if not str(text).removeprefix("-").isdecimal() or not lowest <= int(text) <= _LARGEST_INT:
        raise unknown_option(setup.library, name)
    return int(text)


def _write_constant_rate(config: api.Config, setup: Setup, buffer_bits: int, bitrate: int) -> None:
    config.rc_end_usage = api.CONSTANT_RATE
    config.rc_2pass_vbr_minsection_pct = config.rc_2pass_vbr_maxsection_pct = 100
    initial = WEBRTC_FULLNESS if setup.request.has_webrtc_key_pictures else _INITIAL_FULLNESS
    fullness = initial if setup.buffer_fullness is None else setup.buffer_fullness
    # libvpx measures its buffer in milliseconds.
    config.rc_buf_sz = 1000 * buffer_bits // bitrate
    config.rc_buf_initial_sz = 1000 * int(fullness * buffer_bits) // bitrate
    optimal = _ADAPTIVE_OPTIMAL_FULLNESS if setup.request.is_adaptive else _OPTIMAL_FULLNESS
    config.rc_buf_optimal_sz = int(optimal * config.rc_buf_sz)


def _write_layers(config: api.Config, layers: int) -> None:
    pattern = PATTERNS[layers].layers
    config.temporal_layering_mode = api.LAYERS_BY_FLAGS
    config.ts_number_layers = layers
    config.ts_periodicity = len(pattern)
    config.ts_layer_id[: len(pattern)] = pattern
    # Each layer doubles the frame rate of those below it.
    config.ts_rate_decimator[:layers] = [1 << above for above in reversed(range(layers))]
