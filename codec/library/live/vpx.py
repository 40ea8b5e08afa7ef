"""Runs libvpx's VP8 and VP9 encoders through their own C interface."""

import math
import weakref
from collections.abc import Collection
from ctypes import byref, c_int, c_void_p, string_at

from codec.base.arrays import Bytes
from codec.library.live import vpx_api as api
from codec.library.live.native import NativeEncoder, NativePicture, Setup
from codec.library.live.references import IntactPictures
from codec.library.live.target import LibraryRate
from codec.library.live.vpx_buffers import AcknowledgedBuffers, BufferPlan, ReferenceBuffers
from codec.library.live.vpx_options import names_buffers, vpx_settings, write_bitrate
from codec.library.options import cannot_code, unknown_option
from codec.model.encoder import Recovery

# As in libwebrtc, VP8 drops pictures for no longer than this, lest the receiver give up waiting.
_LONGEST_GAP_SECONDS = 2


class VpxEncoder(NativeEncoder):
    """An open VP8 or VP9 encoder.

    In the error-resilient mode, a picture takes nothing from earlier ones but the buffers it reads.
    """

    can_drop = True

    def __init__(self, setup: Setup) -> None:
        self._vpx = api.libvpx()
        self._setup = setup
        self._is_vp9 = setup.library.decoder_name == "vp9"
        interface = self._vpx.vpx_codec_vp9_cx() if self._is_vp9 else self._vpx.vpx_codec_vp8_cx()
        self._config, controls, self._deadline = vpx_settings(setup, interface)
        self._context = api.Context()
        status = self._vpx.vpx_codec_enc_init_ver(
            self._context, interface, self._config, 0, api.ABI_VERSION
        )
        self._check(status)
        self._free = weakref.finalize(self, self._vpx.vpx_codec_destroy, self._context)
        request = setup.request
        layer_count = request.temporal_layers
        if self._is_vp9 and self._config.ts_number_layers > 1:
            self._enable_vp9_layers()
        for name, (control, value) in controls.items():
            if self._vpx.vpx_codec_control_(self._context, control, value):
                raise unknown_option(setup.library, name)
        if self._is_vp9 and request.is_adaptive and self._config.rc_dropframe_thresh:
            self._control(api.VP9_SET_POSTENCODE_DROP, 1)
        # libwebrtc's VP8 predicts from the last frame alone.
        is_last_only = request.concealed_in_loop if self._is_vp9 else request.is_adaptive
        awaits_reports = setup.recovery == Recovery.ACKNOWLEDGEMENT
        buffers = AcknowledgedBuffers if awaits_reports else ReferenceBuffers
        self._buffers = buffers(layer_count, setup.spare_pictures, is_last_only)
        self._image = api.Image()
        self._rate_shares = setup.library.rate_shares(request)
        self._timestamp = self._drops_in_a_row = 0
        self._most_drops = math.inf
        if request.is_adaptive and not self._is_vp9:
            self._most_drops = math.ceil(_LONGEST_GAP_SECONDS * request.frame_rate) - 1

    def set_rate(self, rate: LibraryRate) -> None:
        write_bitrate(self._config, rate.bitrate, self._rate_shares)
        self._check(self._vpx.vpx_codec_enc_config_set(self._context, self._config))

    def encode(self, picture: Bytes, number: int, intact: IntactPictures) -> NativePicture:
        plan = self._buffers.plan(number, intact)
        size = self._setup.request.size
        self._vpx.vpx_img_wrap(self._image, api.FORMAT_I420, *size, 1, picture.ctypes.data)
        if self._drops_in_a_row < self._most_drops:
            data = self._coded(plan)
        else:
            threshold = self._config.rc_dropframe_thresh
            self._set_drop_threshold(0)
            data = self._coded(plan)
            self._set_drop_threshold(threshold)
        self._drops_in_a_row = 0 if data else self._drops_in_a_row + 1
        if data:
            self._buffers.store(plan)
        return NativePicture(data, plan.reference, plan.layer)

    def held_pictures(self) -> Collection[int]:
        return self._buffers.base_pictures

    def last_qp(self) -> int:
        qp = c_int()
        self._control(api.GET_LAST_QUANTIZER, byref(qp))
        return qp.value

    def close(self) -> None:
        self._free()

    def _coded(self, plan: BufferPlan) -> bytes:
        """Encodes the wrapped image, and returns no data if rate control drops it."""
        if self._config.ts_number_layers > 1:
            self._set_layer(plan.layer)
        flags = plan.flags
        if names_buffers(self._setup):
            self._set_buffers(plan)
            flags &= api.FORCE_KEY
        status = self._vpx.vpx_codec_encode(
            self._context, self._image, self._timestamp, 1, flags, self._deadline
        )
        self._check(status)
        self._timestamp += 1
        data = b""
        position = c_void_p()
        while packet := self._vpx.vpx_codec_get_cx_data(self._context, position):
            if packet[0].kind == api.FRAME_PACKET:
                data += string_at(packet[0].frame.buf, packet[0].frame.sz)
        return data

    def _set_drop_threshold(self, percent: int) -> None:
        self._config.rc_dropframe_thresh = percent
        self._check(self._vpx.vpx_codec_enc_config_set(self._context, self._config))

    def _enable_vp9_layers(self) -> None:
        """VP9 has layers only in its scalable mode, which here has one spatial layer."""
        parameters = api.SvcParameters()
        parameters.scaling_factor_num[0] = parameters.scaling_factor_den[0] = 1
        for layer in range(self._config.ts_number_layers):
            parameters.min_quantizers[layer] = self._config.rc_min_quantizer
            parameters.max_quantizers[layer] = self._config.rc_max_quantizer
        self._control(api.VP9_SET_SVC, 1)
        self._control(api.VP9_SET_SVC_PARAMETERS, byref(parameters))

    def _set_layer(self, layer: int) -> None:
        if self._is_vp9:
            self._control(api.VP9_SET_LAYER, byref(api.LayerId(0, layer, (layer,))))
        else:
            self._control(api.VP8_SET_LAYER, layer)

    def _set_buffers(self, plan: BufferPlan) -> None:
        read, replaced = (plan.read,), (sum(1 << buffer for buffer in plan.replaced),)
        references = api.References(read, read, read, replaced, reference_last=(1,))
        self._control(api.VP9_SET_REFERENCES, byref(references))

    def _control(self, control: int, value: object) -> None:
        self._check(self._vpx.vpx_codec_control_(self._context, control, value))

    def _check(self, status: int) -> None:
        """Raises a VideoError with libvpx's own reason, unless the status is success."""
        if status:
            reason = self._context.err_detail or self._vpx.vpx_codec_err_to_string(status)
            setup = self._setup
            raise cannot_code(setup.library, setup.request, setup.options, reason.decode())
