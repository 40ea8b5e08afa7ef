"""Runs x264 through its own C interface."""

import weakref
from ctypes import POINTER, c_int, string_at

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.library.live import x264_api as api
from codec.library.live.frame_num import EXTRA_BITS, FEWEST_BITS, FrameNumWidener
from codec.library.live.native import NativeEncoder, NativePicture, Setup
from codec.library.live.references import IntactPictures
from codec.library.live.target import LibraryRate
from codec.library.live.x264_options import fill_parameters
from codec.library.options import cannot_code
from codec.model.encoder import Recovery

# x264 averages its target over four times its buffer's length. So once the target moves, the buffer
# is shortened to this, unless `encoder.options` set its size.
_MOVING_BUFFER_SECONDS = 0.25


class X264Encoder(NativeEncoder):
    """An open x264 encoder.

    Its decoded picture buffer (DPB) holds the newest pictures, with room for the spare ones up to
    H.264's limit of 16. With intra refresh it holds one, so any loss needs a key picture.

    x264 predicts from the newest picture that it has not been told to forget, and forgets for good.
    So it cannot pass over a picture until that is acknowledged. Under `ACKNOWLEDGEMENT` it keeps
    one picture in each round trip instead: the first after the last such one was acknowledged. All
    others predict from the newest that was kept, and are forgotten at once.
    """

    def __init__(self, setup: Setup) -> None:
        if setup.may_drop:
            raise VideoError("encoder.skip_pictures cannot act with x264, which drops no picture.")
        self._x264 = api.x264()
        self._parameters = api.Parameters()
        try:
            self._configure(setup)
            self._handle = self._x264.x264_encoder_open_165(self._parameters)
        finally:
            self._x264.x264_param_cleanup(self._parameters)
        if not self._handle:
            raise cannot_code(setup.library, setup.request, setup.options, "x264 refuses them.")
        self._free = weakref.finalize(self, self._x264.x264_encoder_close, self._handle)
        # x264 adjusts what it is given, and a change of rate must start from the result.
        self._x264.x264_encoder_parameters(self._handle, self._parameters)
        self._dpb_size = max(self._parameters.i_dpb_size, self._parameters.i_frame_reference)
        # The pictures in the DPB that x264 may predict from. Each depends on those before it.
        self._references: list[int] = []
        self._last_key = 0
        self._keeps_all = setup.recovery != Recovery.ACKNOWLEDGEMENT
        self._widener = FrameNumWidener() if setup.spare_pictures and self._dpb_size > 1 else None
        # `frame_num` wraps only at multiples of so many pictures after a key picture.
        self._wrap_period = 1 << FEWEST_BITS + (EXTRA_BITS if self._widener else 0)
        size = setup.request.size
        self._plane_offsets = 0, size.area, size.area + size.chroma.area
        self._source, self._result = api.Picture(), api.Picture()
        self._x264.x264_picture_init(self._source)
        self._source.img.i_csp, self._source.img.i_plane = api.CSP_I420, 3
        self._source.img.i_stride[:3] = size.width, size.chroma.width, size.chroma.width

    def set_rate(self, rate: LibraryRate) -> None:
        self._write_rate(rate)
        if self._x264.x264_encoder_reconfig(self._handle, self._parameters):
            raise VideoError(f"x264 cannot change to {rate.bitrate} bit/s.")

    def encode(self, picture: Bytes, number: int, intact: IntactPictures) -> NativePicture:
        reference = self._newest_reference(number, intact)
        self._source.i_type = api.TYPE_IDR if reference is None else api.TYPE_AUTO
        self._source.i_pts = number
        address = picture.ctypes.data
        self._source.img.plane[:3] = [address + offset for offset in self._plane_offsets]
        units = POINTER(api.Nal)()
        length = self._x264.x264_encoder_encode(
            self._handle, units, c_int(), self._source, self._result
        )
        if length <= 0:
            raise VideoError(f"x264 failed to code picture {number}.")
        if self._result.i_type == api.TYPE_IDR:
            self._references.clear()
            self._last_key = number
        # Even if no report comes, a picture is kept when the last one passes out of reach.
        self._references = self._within_reach(number)
        if self._keeps_all or not self._references or self._references[-1] < intact.reported:
            self._references.append(number)
        # A picture's NAL units follow each other in memory.
        data = string_at(units[0].p_payload, length)
        if self._widener:
            data = self._widener.widened(data, number - self._last_key)
        return NativePicture(data, reference)

    def held_pictures(self) -> list[int]:
        return self._references

    def last_qp(self) -> int:
        return int(self._result.i_qpplus1) - 1

    def close(self) -> None:
        self._free()

    def _configure(self, setup: Setup) -> None:
        parameters = self._parameters
        fill_parameters(parameters, setup)
        if setup.spare_pictures:
            wanted = min(parameters.i_frame_reference + setup.spare_pictures, api.LARGEST_DPB)
            parameters.i_dpb_size = max(parameters.i_dpb_size, wanted)
            if parameters.i_slice_max_size > 1:
                # This leaves room for the wider `frame_num`.
                parameters.i_slice_max_size -= 1
        if setup.rate:
            self._buffer_seconds = parameters.rc.i_vbv_buffer_size / parameters.rc.i_bitrate
            self._is_buffer_given = any("bufsize" in name for name in setup.options)
            self._write_rate(setup.rate)
        if setup.buffer_fullness is not None:
            parameters.rc.f_vbv_buffer_init = setup.buffer_fullness

    def _write_rate(self, rate: LibraryRate) -> None:
        is_shortened = rate.is_moving and not self._is_buffer_given
        seconds = _MOVING_BUFFER_SECONDS if is_shortened else self._buffer_seconds
        control = self._parameters.rc
        control.i_bitrate = control.i_vbv_max_bitrate = rate.bitrate // 1000
        control.i_vbv_buffer_size = max(round(control.i_bitrate * seconds), 1)

    def _newest_reference(self, number: int, intact: IntactPictures) -> int | None:
        """Makes x264 forget the pictures that are not intact, and returns the newest that is."""
        self._references = [each for each in self._references if each in intact]
        if not self._references:
            return None
        newest = self._references[-1]
        if newest == number - 1:
            return newest
        is_refused = self._x264.x264_encoder_invalidate_reference(self._handle, newest + 1)
        return None if is_refused else newest

    def _within_reach(self, newest: int) -> list[int]:
        """Returns the references that the picture after this one can still use."""
        # FFmpeg cannot follow a recovery that passes over a wrap of `frame_num`.
        last_wrap = newest - (newest - self._last_key) % self._wrap_period
        oldest = max(last_wrap, newest + 1 - self._dpb_size)
        return [each for each in self._references if each >= oldest]
