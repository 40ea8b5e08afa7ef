"""Fills x264's parameters from simctl's defaults and `encoder.options`, as FFmpeg would."""

from codec.library.live.native import Setup, unfit_option
from codec.library.live.x264_api import CSP_I420, Parameters, x264
from codec.library.options import cannot_code, unknown_option

# These are x264's names for the options of FFmpeg that it spells differently.
_X264_NAMES = {
    "b": "bitrate",
    "maxrate": "vbv-maxrate",
    "bufsize": "vbv-bufsize",
    "bf": "bframes",
    "refs": "ref",
    "qmin": "qpmin",
    "qmax": "qpmax",
    "me_method": "me",
    "motion-est": "me",
    "coder": "cabac",
    "chromaoffset": "chroma-qp-offset",
    "sc_threshold": "scenecut",
    "noise_reduction": "nr",
    "wpredp": "weightp",
}
# FFmpeg has these names for the values 0, 1, 2 and so on.
_VALUE_NAMES = {
    "coder": ("cavlc", "cabac"),
    "weightp": ("none", "simple", "smart"),
    "aq-mode": ("none", "variance", "autovariance", "autovariance-biased"),
}
# FFmpeg gives these in bits, and x264 takes thousands of them.
_IN_BITS = ("b", "maxrate", "bufsize")
# Each of these takes a function of its own, and not `x264_param_parse`.
_NOT_PARSED = ("preset", "tune", "profile")


def fill_parameters(parameters: Parameters, setup: Setup) -> None:
    """Raises a VideoError that names any option which x264 rejects, or a call cannot have."""
    request = setup.request
    ffmpeg_options, library_options = setup.library.options(request)
    # A key picture is always asked for as an IDR picture here.
    del ffmpeg_options["forced-idr"]
    defaults = {name: str(value) for name, value in (ffmpeg_options | library_options).items()}
    options = defaults | dict(setup.options)
    preset, tune = options["preset"].encode(), options["tune"].encode()
    # The preset is first tried alone, to tell which of the two is at fault.
    if x264().x264_param_default_preset(parameters, preset, None):
        raise unknown_option(setup.library, "preset")
    if x264().x264_param_default_preset(parameters, preset, tune):
        raise unknown_option(setup.library, "tune")
    parameters.i_width, parameters.i_height = request.size
    parameters.i_csp = CSP_I420
    parameters.i_fps_num, parameters.i_fps_den = request.frame_rate.as_integer_ratio()
    for name, value in ({"threads": "1", "log": "-1"} | defaults).items():
        _parse(parameters, setup, name, value)
    profile = options.get("profile")
    if profile is not None and x264().x264_param_apply_profile(parameters, profile.encode()):
        raise unknown_option(setup.library, "profile")
    required = _what_a_call_requires(parameters)
    for name, value in setup.options.items():
        _parse(parameters, setup, name, value)
        for reason, values in _what_a_call_requires(parameters).items():
            if values != required[reason]:
                raise unfit_option(name, reason)
    if request.is_adaptive and parameters.rc.i_qp_min > parameters.rc.i_qp_max:
        # x264 would quietly take the maximum for both.
        limits = f"qmin is {parameters.rc.i_qp_min} and qmax {parameters.rc.i_qp_max}"
        raise cannot_code(setup.library, request, setup.options, f"{limits}. Set both.")


def _parse(parameters: Parameters, setup: Setup, name: str, value: str) -> None:
    if name in _NOT_PARSED:
        return
    if value in (value_names := _VALUE_NAMES.get(name, ())):
        value = str(value_names.index(value))
    if name in _IN_BITS:
        if not value.isdecimal():
            raise unfit_option(name, "it must then be a plain number of bits, such as 40000")
        value = str(int(value) // 1000)
    if x264().x264_param_parse(parameters, _X264_NAMES.get(name, name).encode(), value.encode()):
        raise unknown_option(setup.library, name)


def _what_a_call_requires(parameters: Parameters) -> dict[str, tuple[object, ...]]:
    """Returns the parameters that no option may change, by the reason for that.

    They are compared, and not the options' names, because x264 has many spellings for each.
    """
    rate = parameters.rc
    return {
        "it makes x264 look ahead or reorder pictures": (
            parameters.i_bframe,
            parameters.i_sync_lookahead,
            parameters.b_vfr_input,
            rate.i_lookahead,
            rate.b_mb_tree,
        ),
        "the sender sets the bit rate, or else encoder.qp holds": (
            rate.i_rc_method,
            rate.i_qp_constant,
            rate.i_vbv_max_bitrate,
            rate.i_vbv_buffer_size > 0,
            rate.psz_zones,
            parameters.i_nal_hrd,
            parameters.i_fps_num,
            parameters.i_fps_den,
        ),
        "a call is a plain stream of whole pictures, which can be joined at any key picture": (
            parameters.b_annexb,
            parameters.b_repeat_headers,
            parameters.b_interlaced,
            parameters.b_fake_interlaced,
            parameters.b_bluray_compat,
            parameters.i_avcintra_class,
        ),
    }
