"""Declares the C interface of SVT-AV1 4.3's encoder. The fields have the names of its headers."""

from ctypes import (
    CDLL,
    POINTER,
    Structure,
    c_bool,
    c_char_p,
    c_double,
    c_int,
    c_int8,
    c_int64,
    c_uint8,
    c_uint16,
    c_uint32,
    c_uint64,
    c_void_p,
)
from functools import cache

from codec.library.live.abi import Prototypes, check_layout, fields, load, refusal
from codec.library.priority import priority_kept

# SVT-AV1 adds fields and events in minor versions, and has no ABI number that follows them.
VERSION = "4.3"
KEY_PICTURE = 3
ANY_PICTURE = 0xFF
# These are the kinds of event that can come with a picture.
CHANGE_RATE = 4
STORE_REFERENCE = 8
CLEAR_REFERENCE = 9
USE_REFERENCE = 10


class MasteringDisplay(Structure):
    _fields_ = (*fields(c_uint16 * 2, "r g b white_point"), *fields(c_uint32, "max_luma min_luma"))


class Buffer(Structure):
    _fields_ = (("buf", c_void_p), ("sz", c_uint64))


class FrameScaleEvents(Structure):
    _fields_ = (
        ("evt_num", c_uint32),
        *fields(c_void_p, "start_frame_nums resize_kf_denoms resize_denoms"),
    )


class SwitchFramePositions(Structure):
    _fields_ = (
        ("sframe_num", c_uint32),
        ("sframe_posis", c_void_p),
        ("sframe_qp_num", c_uint32),
        *fields(c_void_p, "sframe_qps sframe_qp_offsets"),
    )


class Config(Structure):
    """This is `EbSvtAv1EncConfiguration`."""

    _fields_ = (
        ("enc_mode", c_int8),
        *fields(c_int, "intra_period_length intra_refresh_type hierarchical_levels pred_structure"),
        *fields(c_uint32, "source_width source_height forced_max_frame_width"),
        *fields(c_uint32, "forced_max_frame_height frame_rate_numerator frame_rate_denominator"),
        *fields(c_uint32, "encoder_bit_depth encoder_color_format profile tier level"),
        *fields(c_int, "color_primaries transfer_characteristics matrix_coefficients color_range"),
        ("mastering_display", MasteringDisplay),
        ("content_light_level", c_uint16 * 2),
        ("chroma_sample_position", c_int),
        ("rate_control_mode", c_uint8),
        ("qp", c_uint32),
        ("use_qp_file", c_bool),
        *fields(c_uint32, "target_bit_rate max_bit_rate max_qp_allowed min_qp_allowed"),
        *fields(c_uint32, "vbr_min_section_pct vbr_max_section_pct under_shoot_pct"),
        *fields(c_uint32, "over_shoot_pct mbr_over_shoot_pct"),
        *fields(c_int64, "starting_buffer_level_ms optimal_buffer_level_ms maximum_buffer_size_ms"),
        ("rc_stats_buffer", Buffer),
        ("pass", c_int),
        ("use_fixed_qindex_offsets", c_uint8),
        ("qindex_offsets", c_int * 6),
        *fields(c_int, "key_frame_chroma_qindex_offset key_frame_qindex_offset"),
        ("chroma_qindex_offsets", c_int * 6),
        *fields(c_int, "luma_y_dc_qindex_offset chroma_u_dc_qindex_offset"),
        *fields(c_int, "chroma_u_ac_qindex_offset chroma_v_dc_qindex_offset"),
        ("chroma_v_ac_qindex_offset", c_int),
        ("enable_dlf_flag", c_uint8),
        ("film_grain_denoise_strength", c_uint32),
        ("film_grain_denoise_apply", c_uint8),
        *fields(c_int, "cdef_level enable_restoration_filtering enable_mfmv"),
        *fields(c_int, "scene_change_detection tile_columns tile_rows look_ahead_distance"),
        *fields(c_uint32, "recode_loop screen_content_mode"),
        *fields(c_uint8, "aq_mode enable_tf enable_overlays tune superres_mode superres_denom"),
        *fields(c_uint8, "superres_kf_denom superres_qthres superres_kf_qthres"),
        *fields(c_uint8, "superres_auto_search_type fast_decode"),
        *fields(c_int, "sframe_dist sframe_mode level_of_parallelism"),
        ("use_cpu_flags", c_uint64),
        ("stat_report", c_uint32),
        *fields(c_uint8, "recon_enabled force_key_frames multiply_keyint resize_mode resize_denom"),
        *fields(c_uint8, "resize_kf_denom enable_qm min_qm_level max_qm_level gop_constraint_rc"),
        ("lambda_scale_factors", c_int * 7),
        *fields(c_uint8, "enable_dg startup_mg_size"),
        ("startup_qp_offset", c_int8),
        ("frame_scale_evts", FrameScaleEvents),
        *fields(c_uint8, "enable_roi_map tf_strength"),
        ("fgs_table", c_void_p),
        *fields(c_uint8, "enable_variance_boost variance_boost_strength variance_octile"),
        ("sharpness", c_int8),
        *fields(c_uint8, "variance_boost_curve luminance_qp_bias lossless avif"),
        *fields(c_uint8, "min_chroma_qm_level max_chroma_qm_level rtc qp_scale_compress_strength"),
        ("sframe_posi", SwitchFramePositions),
        ("sframe_qp", c_uint8),
        ("sframe_qp_offset", c_int8),
        *fields(c_uint8, "adaptive_film_grain max_tx_size extended_crf_qindex_offset"),
        ("ac_bias", c_double),
        ("hbd_mds", c_int),
        ("enable_tf_key", c_bool),
        *fields(c_uint32, "max_intra_bitrate_pct max_inter_bitrate_pct"),
        *fields(c_uint8, "enable_intrabc max_managed_refs"),
        # New fields are taken from this, so that the size stays the same.
        ("padding", c_uint8 * 110),
    )


class Planes(Structure):
    """This is `EbSvtIOFormat`."""

    _fields_ = (*fields(c_void_p, "luma cb cr"), *fields(c_uint32, "y_stride cr_stride cb_stride"))


class Event(Structure):
    """This is `EbPrivDataNode`. The data of each event above are one or two 32-bit numbers."""

    _fields_ = (("node_type", c_int), ("data", c_void_p), ("size", c_uint32), ("next", c_void_p))


class BufferHeader(Structure):
    """This is `EbBufferHeaderType`, which carries a picture in and a packet out."""

    _fields_ = (
        ("size", c_uint32),
        ("p_buffer", c_void_p),
        *fields(c_uint32, "n_filled_len n_alloc_len"),
        *fields(c_void_p, "p_app_private wrapper_ptr"),
        ("n_tick_count", c_uint32),
        *fields(c_int64, "dts pts"),
        ("temporal_layer_index", c_uint8),
        *fields(c_uint32, "qp avg_qp pic_type"),
        *fields(c_uint64, "luma_sse cr_sse cb_sse"),
        ("flags", c_uint32),
        *fields(c_double, "luma_ssim cr_ssim cb_ssim"),
        ("metadata", c_void_p),
    )


_PROTOTYPES: Prototypes = {
    "svt_av1_get_version": (c_char_p,),
    "svt_av1_enc_init_handle": (c_int, POINTER(c_void_p), POINTER(Config)),
    "svt_av1_enc_parse_parameter": (c_int, POINTER(Config), c_char_p, c_char_p),
    "svt_av1_enc_set_parameter": (c_int, c_void_p, POINTER(Config)),
    "svt_av1_enc_init": (c_int, c_void_p),
    "svt_av1_enc_send_picture": (c_int, c_void_p, POINTER(BufferHeader)),
    "svt_av1_enc_get_packet": (c_int, c_void_p, POINTER(POINTER(BufferHeader)), c_uint8),
    "svt_av1_enc_release_out_buffer": (None, POINTER(POINTER(BufferHeader))),
    "svt_av1_enc_deinit": (c_int, c_void_p),
    "svt_av1_enc_deinit_handle": (c_int, c_void_p),
}
# These defaults are spread over the whole structure, so that any shift of its fields shows.
_DEFAULTS = {
    "intra_period_length": -2,
    "encoder_bit_depth": 8,
    "max_qp_allowed": 63,
    "starting_buffer_level_ms": 600,
    "maximum_buffer_size_ms": 1000,
    "cdef_level": -1,
    "superres_denom": 8,
    "max_qm_level": 15,
    "max_chroma_qm_level": 15,
    "max_tx_size": 64,
    "hbd_mds": -1,
    "enable_intrabc": 1,
    "max_managed_refs": 0,
}


@cache
def svt_av1() -> CDLL:
    """Returns the library. Raises a VideoError if it is not the one that is declared here."""
    library = load("SVT-AV1", _PROTOTYPES)
    version = library.svt_av1_get_version().decode().removeprefix("v")
    if not version.startswith(f"{VERSION}."):
        raise refusal("SVT-AV1", f"its version is {version}, and not {VERSION}")

    def set_defaults(config: Config) -> None:
        handle = c_void_p()
        with priority_kept():
            if not library.svt_av1_enc_init_handle(handle, config):
                library.svt_av1_enc_deinit_handle(handle)

    check_layout("SVT-AV1", Config, set_defaults, _DEFAULTS, Config.padding.size)
    return library
