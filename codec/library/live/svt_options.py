"""Fills SVT-AV1's configuration from simctl's defaults and `encoder.options`, as FFmpeg would."""

from codec.library.live.native import Setup, unfit_option
from codec.library.live.svt_api import Config, svt_av1
from codec.library.options import unknown_option

# These options leave the order of pictures and their references alone. Many others do not.
_ALLOWED = (
    "preset qmin qmax min-qp max-qp undershoot-pct overshoot-pct buf-sz buf-initial-sz "
    "buf-optimal-sz tile-rows tile-columns enable-cdef enable-dlf sharpness"
)
_SVT_NAMES = {"qmin": "min-qp", "qmax": "max-qp"}
# A slower preset predicts from several pictures, and cannot keep checkpoints.
_SLOWEST_PRESET = 9
# FFmpeg's lowest quantiser under rate control.
_LOWEST_QP = 1
_LEAST_BUFFER_MS = 20


def fill_config(config: Config, setup: Setup, defaults: dict[str, object]) -> None:
    """Raises a VideoError that names any option which SVT-AV1 rejects, or a call cannot have."""
    request = setup.request
    config.source_width, config.source_height = request.size
    config.frame_rate_numerator = request.frame_rate.numerator
    config.frame_rate_denominator = request.frame_rate.denominator
    if setup.rate:
        config.target_bit_rate = setup.rate.bitrate
        config.min_qp_allowed = _LOWEST_QP
    for name in setup.options:
        if name not in _ALLOWED.split():
            raise unfit_option(name, f"{setup.library.encoder_name} then takes no such option")
    for name, value in (defaults | dict(setup.options)).items():
        svt_name = _SVT_NAMES.get(name, name)
        if svt_av1().svt_av1_enc_parse_parameter(config, svt_name.encode(), str(value).encode()):
            raise unknown_option(setup.library, name)
    if config.enc_mode < _SLOWEST_PRESET:
        raise unfit_option("preset", f"it must then be {_SLOWEST_PRESET} or more")
    if setup.buffer_fullness is not None:
        level_ms = round(setup.buffer_fullness * config.starting_buffer_level_ms)
        config.starting_buffer_level_ms = max(level_ms, _LEAST_BUFFER_MS)
