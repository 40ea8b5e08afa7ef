"""Declares the C interface of x264's build 165. The fields have the names of `x264.h`."""

from ctypes import (
    CDLL,
    POINTER,
    Structure,
    c_char_p,
    c_double,
    c_float,
    c_int,
    c_int64,
    c_uint8,
    c_uint32,
    c_void_p,
)
from functools import cache

from codec.library.live.abi import Prototypes, check_layout, fields, load

CSP_I420 = 2
TYPE_AUTO = 0
TYPE_IDR = 1
# H.264's decoded picture buffer (DPB) holds at most this many references.
LARGEST_DPB = 16


class Usability(Structure):
    _fields_ = fields(
        c_int,
        "i_sar_height i_sar_width i_overscan i_vidformat b_fullrange i_colorprim i_transfer "
        "i_colmatrix i_chroma_loc",
    )


class Analysis(Structure):
    _fields_ = (
        *fields(c_uint32, "intra inter"),
        *fields(c_int, "b_transform_8x8 i_weighted_pred b_weighted_bipred i_direct_mv_pred"),
        *fields(c_int, "i_chroma_qp_offset i_me_method i_me_range i_mv_range i_mv_range_thread"),
        *fields(c_int, "i_subpel_refine b_chroma_me b_mixed_references i_trellis b_fast_pskip"),
        *fields(c_int, "b_dct_decimate i_noise_reduction"),
        *fields(c_float, "f_psy_rd f_psy_trellis"),
        *fields(c_int, "b_psy b_mb_info b_mb_info_update"),
        ("i_luma_deadzone", c_int * 2),
        *fields(c_int, "b_psnr b_ssim"),
    )


class RateControl(Structure):
    _fields_ = (
        *fields(c_int, "i_rc_method i_qp_constant i_qp_min i_qp_max i_qp_step i_bitrate"),
        *fields(c_float, "f_rf_constant f_rf_constant_max f_rate_tolerance"),
        *fields(c_int, "i_vbv_max_bitrate i_vbv_buffer_size"),
        *fields(c_float, "f_vbv_buffer_init f_ip_factor f_pb_factor"),
        *fields(c_int, "b_filler i_aq_mode"),
        ("f_aq_strength", c_float),
        *fields(c_int, "b_mb_tree i_lookahead b_stat_write"),
        ("psz_stat_out", c_void_p),
        ("b_stat_read", c_int),
        ("psz_stat_in", c_void_p),
        *fields(c_float, "f_qcompress f_qblur f_complexity_blur"),
        ("zones", c_void_p),
        ("i_zones", c_int),
        ("psz_zones", c_void_p),
    )


class MasteringDisplay(Structure):
    _fields_ = (
        *fields(c_int, "b_mastering_display i_green_x i_green_y i_blue_x i_blue_y i_red_x i_red_y"),
        *fields(c_int, "i_white_x i_white_y"),
        *fields(c_int64, "i_display_max i_display_min"),
    )


class Parameters(Structure):
    """This is `x264_param_t`."""

    _fields_ = (
        ("cpu", c_uint32),
        *fields(c_int, "i_threads i_lookahead_threads b_sliced_threads b_deterministic"),
        *fields(c_int, "b_cpu_independent i_sync_lookahead i_width i_height i_csp i_bitdepth"),
        *fields(c_int, "i_level_idc i_frame_total i_nal_hrd"),
        ("vui", Usability),
        *fields(c_int, "i_frame_reference i_dpb_size i_keyint_max i_keyint_min"),
        *fields(c_int, "i_scenecut_threshold b_intra_refresh i_bframe i_bframe_adaptive"),
        *fields(c_int, "i_bframe_bias i_bframe_pyramid b_open_gop b_bluray_compat"),
        *fields(c_int, "i_avcintra_class i_avcintra_flavor b_deblocking_filter"),
        *fields(c_int, "i_deblocking_filter_alphac0 i_deblocking_filter_beta b_cabac"),
        *fields(c_int, "i_cabac_init_idc b_interlaced b_constrained_intra i_cqm_preset"),
        ("psz_cqm_file", c_void_p),
        *fields(c_uint8 * 16, "cqm_4iy cqm_4py cqm_4ic cqm_4pc"),
        *fields(c_uint8 * 64, "cqm_8iy cqm_8py cqm_8ic cqm_8pc"),
        *fields(c_void_p, "pf_log p_log_private"),
        *fields(c_int, "i_log_level b_full_recon"),
        ("psz_dump_yuv", c_void_p),
        ("analyse", Analysis),
        ("rc", RateControl),
        ("crop_rect", c_int * 4),
        ("i_frame_packing", c_int),
        ("mastering_display", MasteringDisplay),
        ("content_light_level", c_int * 3),
        *fields(c_int, "i_alternative_transfer b_aud b_repeat_headers b_annexb i_sps_id"),
        *fields(c_int, "b_vfr_input b_pulldown"),
        *fields(c_uint32, "i_fps_num i_fps_den i_timebase_num i_timebase_den"),
        *fields(c_int, "b_tff b_pic_struct b_fake_interlaced b_stitchable b_opencl"),
        ("i_opencl_device", c_int),
        *fields(c_void_p, "opencl_device_id psz_clbin_file"),
        *fields(c_int, "i_slice_max_size i_slice_max_mbs i_slice_min_mbs i_slice_count"),
        ("i_slice_count_max", c_int),
        *fields(c_void_p, "param_free nalu_process opaque"),
    )


class Image(Structure):
    _fields_ = (*fields(c_int, "i_csp i_plane"), ("i_stride", c_int * 4), ("plane", c_void_p * 4))


class ImageProperties(Structure):
    _fields_ = (
        *fields(c_void_p, "quant_offsets quant_offsets_free mb_info mb_info_free"),
        *fields(c_double, "f_ssim f_psnr_avg"),
        ("f_psnr", c_double * 3),
        ("f_crf_avg", c_double),
    )


class Sei(Structure):
    _fields_ = (("num_payloads", c_int), *fields(c_void_p, "payloads sei_free"))


class Picture(Structure):
    """This is `x264_picture_t`."""

    _fields_ = (
        *fields(c_int, "i_type i_qpplus1 i_pic_struct b_keyframe"),
        *fields(c_int64, "i_pts i_dts"),
        ("param", c_void_p),
        ("img", Image),
        ("prop", ImageProperties),
        ("hrd_timing", c_double * 4),
        ("extra_sei", Sei),
        ("opaque", c_void_p),
    )


class Nal(Structure):
    """This is `x264_nal_t`."""

    _fields_ = (
        *fields(c_int, "i_ref_idc i_type b_long_startcode i_first_mb i_last_mb i_payload"),
        ("p_payload", c_void_p),
        ("i_padding", c_int),
    )


_PROTOTYPES: Prototypes = {
    # x264 puts its build number into this name, and raises it whenever a structure changes.
    "x264_encoder_open_165": (c_void_p, POINTER(Parameters)),
    "x264_param_default": (None, POINTER(Parameters)),
    "x264_param_default_preset": (c_int, POINTER(Parameters), c_char_p, c_char_p),
    "x264_param_apply_profile": (c_int, POINTER(Parameters), c_char_p),
    "x264_param_parse": (c_int, POINTER(Parameters), c_char_p, c_char_p),
    "x264_param_cleanup": (None, POINTER(Parameters)),
    "x264_picture_init": (None, POINTER(Picture)),
    "x264_encoder_parameters": (None, c_void_p, POINTER(Parameters)),
    "x264_encoder_reconfig": (c_int, c_void_p, POINTER(Parameters)),
    "x264_encoder_invalidate_reference": (c_int, c_void_p, c_int64),
    "x264_encoder_encode": (
        c_int,
        c_void_p,
        POINTER(POINTER(Nal)),
        POINTER(c_int),
        POINTER(Picture),
        POINTER(Picture),
    ),
    "x264_encoder_close": (None, c_void_p),
}
# These defaults are spread over the whole structure, so that any shift of its fields shows.
_DEFAULTS = {
    "i_sync_lookahead": -1,
    "i_csp": CSP_I420,
    "i_bitdepth": 8,
    "vui.i_vidformat": 5,
    "i_frame_reference": 3,
    "i_keyint_max": 250,
    "i_bframe": 3,
    "i_log_level": 2,
    "analyse.i_subpel_refine": 7,
    "rc.f_rf_constant": 23,
    "rc.i_lookahead": 40,
    "rc.f_complexity_blur": 20,
    "i_frame_packing": -1,
    "i_alternative_transfer": 2,
    "i_fps_num": 25,
    "b_tff": 1,
}


@cache
def x264() -> CDLL:
    """Returns the library. Raises a VideoError if it is not the one that is declared here."""
    library = load("x264", _PROTOTYPES)
    check_layout("x264", Parameters, library.x264_param_default, _DEFAULTS)
    check_layout("x264", Picture, library.x264_picture_init, {"i_type": TYPE_AUTO})
    return library
