"""Declares the C interface of libvpx 1.17's encoders. The fields have the names of its headers."""

from ctypes import (
    CDLL,
    POINTER,
    Structure,
    c_char_p,
    c_int,
    c_int64,
    c_long,
    c_size_t,
    c_uint,
    c_ulong,
    c_void_p,
)
from functools import cache

from codec.library.live.abi import Prototypes, check_layout, fields, load, refusal

# libvpx raises this number whenever a structure changes, and accepts no other than its own.
ABI_VERSION = 39
_ABI_MISMATCH = 3
FORMAT_I420 = 0x102
FRAME_PACKET = 0
FORCE_KEY = 1
# These are two values of `rc_end_usage`, one of `kf_mode`, and one of `temporal_layering_mode`.
CONSTANT_RATE = 1
CONSTANT_QUALITY = 3
NO_KEY_FRAMES = 0
LAYERS_BY_FLAGS = 1
# These are the numbers of the controls that make temporal layers.
VP8_SET_LAYER = 30
VP9_SET_SVC = 39
VP9_SET_SVC_PARAMETERS = 41
VP9_SET_LAYER = 42
# In that mode, this one says which buffers the next picture reads and replaces.
VP9_SET_REFERENCES = 52
# This control reads the last picture's quantiser index.
GET_LAST_QUANTIZER = 19
# This one lets VP9 discard an inter picture that turns out too large for the buffer.
VP9_SET_POSTENCODE_DROP = 66

_MAX_LAYERS = 12
_MAX_LAYERS_OF_A_KIND = 5
_MAX_PERIOD = 16


class Rational(Structure):
    _fields_ = fields(c_int, "num den")


class Buffer(Structure):
    _fields_ = (("buf", c_void_p), ("sz", c_size_t))


class Config(Structure):
    """This is `vpx_codec_enc_cfg_t`."""

    _fields_ = (
        *fields(c_uint, "g_usage g_threads g_profile g_w g_h g_bit_depth g_input_bit_depth"),
        ("g_timebase", Rational),
        *fields(c_uint, "g_error_resilient g_pass g_lag_in_frames rc_dropframe_thresh"),
        *fields(c_uint, "rc_resize_allowed rc_scaled_width rc_scaled_height rc_resize_up_thresh"),
        *fields(c_uint, "rc_resize_down_thresh rc_end_usage"),
        *fields(Buffer, "rc_twopass_stats_in rc_firstpass_mb_stats_in"),
        *fields(c_uint, "rc_target_bitrate rc_min_quantizer rc_max_quantizer rc_undershoot_pct"),
        *fields(c_uint, "rc_overshoot_pct rc_buf_sz rc_buf_initial_sz rc_buf_optimal_sz"),
        *fields(c_uint, "rc_2pass_vbr_bias_pct rc_2pass_vbr_minsection_pct"),
        *fields(c_uint, "rc_2pass_vbr_maxsection_pct rc_2pass_vbr_corpus_complexity"),
        *fields(c_uint, "kf_mode kf_min_dist kf_max_dist ss_number_layers"),
        *fields(c_uint * _MAX_LAYERS_OF_A_KIND, "ss_enable_auto_alt_ref ss_target_bitrate"),
        ("ts_number_layers", c_uint),
        *fields(c_uint * _MAX_LAYERS_OF_A_KIND, "ts_target_bitrate ts_rate_decimator"),
        ("ts_periodicity", c_uint),
        ("ts_layer_id", c_uint * _MAX_PERIOD),
        ("layer_target_bitrate", c_uint * _MAX_LAYERS),
        *fields(c_int, "temporal_layering_mode use_vizier_rc_params"),
        *fields(Rational, "active_wq_factor err_per_mb_factor sr_default_decay_limit"),
        *fields(Rational, "sr_diff_factor kf_err_per_mb_factor kf_frame_min_boost_factor"),
        *fields(Rational, "kf_frame_max_boost_first_factor kf_frame_max_boost_subs_factor"),
        *fields(Rational, "kf_max_total_boost_factor gf_max_total_boost_factor"),
        *fields(Rational, "gf_frame_max_boost_factor zm_factor rd_mult_inter_qp_fac"),
        *fields(Rational, "rd_mult_arf_qp_fac rd_mult_key_qp_fac"),
    )


class Context(Structure):
    """This is `vpx_codec_ctx_t`."""

    _fields_ = (
        *fields(c_void_p, "name iface"),
        ("err", c_int),
        ("err_detail", c_char_p),
        ("init_flags", c_long),
        *fields(c_void_p, "config priv"),
    )


class Image(Structure):
    """This is `vpx_image_t`."""

    _fields_ = (
        *fields(c_uint, "fmt cs range w h bit_depth d_w d_h r_w r_h x_chroma_shift y_chroma_shift"),
        ("planes", c_void_p * 4),
        ("stride", c_int * 4),
        ("bps", c_int),
        *fields(c_void_p, "user_priv img_data"),
        *fields(c_int, "img_data_owner self_allocd"),
        ("fb_priv", c_void_p),
    )


class Packet(Structure):
    """This is the start of `vpx_codec_cx_pkt_t`, which only the library allocates."""

    _fields_ = (("kind", c_int), ("frame", Buffer))


class SvcParameters(Structure):
    """This is `vpx_svc_extra_cfg_t`."""

    _fields_ = (
        *fields(c_int * _MAX_LAYERS, "max_quantizers min_quantizers scaling_factor_num"),
        *fields(c_int * _MAX_LAYERS, "scaling_factor_den speed_per_layer"),
        ("temporal_layering_mode", c_int),
        ("loopfilter_ctrl", c_int * _MAX_LAYERS),
    )


class LayerId(Structure):
    """This is `vpx_svc_layer_id_t`."""

    _fields_ = (
        *fields(c_int, "spatial_layer_id temporal_layer_id"),
        ("temporal_layer_id_per_spatial", c_int * _MAX_LAYERS_OF_A_KIND),
    )


class References(Structure):
    """This is `vpx_svc_ref_frame_config_t`. Each field has a value for each spatial layer."""

    _fields_ = (
        *fields(
            c_int * _MAX_LAYERS_OF_A_KIND,
            "lst_fb_idx gld_fb_idx alt_fb_idx update_buffer_slot update_last update_golden "
            "update_alt_ref reference_last reference_golden reference_alt_ref",
        ),
        ("duration", c_int64 * _MAX_LAYERS_OF_A_KIND),
    )


_PROTOTYPES: Prototypes = {
    "vpx_codec_vp8_cx": (c_void_p,),
    "vpx_codec_vp9_cx": (c_void_p,),
    "vpx_codec_enc_config_default": (c_int, c_void_p, POINTER(Config), c_uint),
    "vpx_codec_enc_init_ver": (c_int, POINTER(Context), c_void_p, POINTER(Config), c_long, c_int),
    "vpx_codec_enc_config_set": (c_int, POINTER(Context), POINTER(Config)),
    # Its value is a variadic argument. Some processors pass those differently, so it is left out.
    "vpx_codec_control_": (c_int, POINTER(Context), c_int),
    "vpx_img_wrap": (c_void_p, POINTER(Image), c_int, c_uint, c_uint, c_uint, c_void_p),
    "vpx_codec_encode": (
        c_int,
        POINTER(Context),
        POINTER(Image),
        c_int64,
        c_ulong,
        c_long,
        c_ulong,
    ),
    "vpx_codec_get_cx_data": (POINTER(Packet), POINTER(Context), POINTER(c_void_p)),
    "vpx_codec_err_to_string": (c_char_p, c_int),
    "vpx_codec_destroy": (c_int, POINTER(Context)),
}
# These defaults are spread over the whole structure, so that any shift of its fields shows.
_DEFAULTS = {
    "g_w": 320,
    "g_timebase.den": 30,
    "rc_resize_up_thresh": 60,
    "rc_target_bitrate": 256,
    "rc_max_quantizer": 63,
    "rc_buf_sz": 6000,
    "rc_buf_optimal_sz": 5000,
    "kf_max_dist": 128,
    "ts_number_layers": 1,
    "use_vizier_rc_params": 0,
    "active_wq_factor.num": 1,
}


@cache
def libvpx() -> CDLL:
    """Returns the library. Raises a VideoError if it is not the one that is declared here."""
    library = load("libvpx", _PROTOTYPES)
    # The version is compared before any other argument is looked at.
    if library.vpx_codec_enc_init_ver(None, None, None, 0, ABI_VERSION) == _ABI_MISMATCH:
        raise refusal("libvpx", f"its encoders' ABI version is not {ABI_VERSION}")
    check_layout(
        "libvpx",
        Config,
        lambda config: library.vpx_codec_enc_config_default(library.vpx_codec_vp8_cx(), config, 0),
        _DEFAULTS,
    )
    pixels = bytes(6 * 4 * 3 // 2)
    check_layout(
        "libvpx",
        Image,
        lambda image: library.vpx_img_wrap(image, FORMAT_I420, 6, 4, 1, pixels),
        {"fmt": FORMAT_I420, "d_w": 6, "d_h": 4, "y_chroma_shift": 1, "bps": 12},
    )
    return library
