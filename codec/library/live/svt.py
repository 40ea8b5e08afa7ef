"""Runs SVT-AV1 through its own C interface."""

import weakref
from collections.abc import Container
from ctypes import CDLL, POINTER, addressof, c_uint32, c_void_p, sizeof, string_at

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.library.live import svt_api as api
from codec.library.live.native import NativeEncoder, NativePicture, Setup
from codec.library.live.svt_options import fill_config
from codec.library.live.target import LibraryRate
from codec.library.options import cannot_code
from codec.library.priority import priority_kept
from codec.model.layers import pattern_of

# SVT-AV1 reports quantisers up to 63, and AV1's quantiser index goes up to 255.
_INDICES_PER_QP = 4
_CHECKPOINTS = 2
_REFUSAL = "SVT-AV1 refuses them. Its rate control needs sides of 64 or more, and inter pictures."


class SvtEncoder(NativeEncoder):
    """An open SVT-AV1 encoder.

    With spare pictures it keeps two checkpoints, as `ReferenceBuffers` does for libvpx. SVT-AV1
    keeps them only under rate control, and goes back to one only in a picture of layer 0. Any other
    recovery needs a key picture.
    """

    def __init__(self, setup: Setup) -> None:
        if setup.may_drop:
            raise VideoError("encoder.skip_pictures cannot act with SVT-AV1, which drops none.")
        # This also silences the library, which must happen before its first use.
        ffmpeg_options, library_options = setup.library.options(setup.request)
        self._svt = api.svt_av1()
        self._size = setup.request.size
        self._spare_pictures = setup.spare_pictures if setup.rate else 0
        self._handle = c_void_p()
        config = api.Config()
        with priority_kept():
            if self._svt.svt_av1_enc_init_handle(self._handle, config):
                raise MemoryError
            self._free = weakref.finalize(self, _free, self._svt, self._handle)
            # A forked process lacks the library's threads, and would wait for them for ever.
            self._free.atexit = False
            fill_config(config, setup, {"preset": ffmpeg_options["preset"]} | library_options)
            config.max_managed_refs = _CHECKPOINTS if self._spare_pictures else 0
            status = self._svt.svt_av1_enc_set_parameter(self._handle, config)
            if status or self._svt.svt_av1_enc_init(self._handle):
                raise cannot_code(setup.library, setup.request, setup.options, _REFUSAL)
        self._pattern = pattern_of(setup.request.temporal_layers)
        self._last_key = self._last_qp = 0
        self._checkpoints: list[int] = []
        # The data of the events that go with the next picture, by their kind.
        self._events: dict[int, tuple[int, ...]] = {}

    def set_rate(self, rate: LibraryRate) -> None:
        # The first number would be a quantiser.
        self._events[api.CHANGE_RATE] = 0, rate.bitrate

    def encode(self, picture: Bytes, number: int, intact: Container[int]) -> NativePicture:
        place = (number - self._last_key) % len(self._pattern.layers)
        layer = self._pattern.layers[place]
        reference: int | None = number - self._pattern.distances[place]
        usable = [each for each in self._checkpoints if each in intact]
        if reference not in intact:
            if usable and layer == 0:
                reference = usable[-1]
                self._events[api.USE_REFERENCE] = _id_of(reference)
            else:
                reference, layer, usable = None, 0, []
                self._last_key, self._checkpoints = number, []
        if self._spare_pictures and layer == 0:
            self._update_checkpoints(number, usable)
        return NativePicture(self._coded(picture, number, reference is None), reference, layer)

    def last_qp(self) -> int:
        return self._last_qp

    def close(self) -> None:
        self._free()

    def _update_checkpoints(self, number: int, usable: list[int]) -> None:
        """Makes this picture a checkpoint, if one is lacking or the newer is old enough."""
        if len(usable) == _CHECKPOINTS and number - usable[-1] < self._spare_pictures:
            return
        kept = usable[-1:]
        for replaced in {*self._checkpoints} - {*kept}:
            self._events[api.CLEAR_REFERENCE] = _id_of(replaced)
        self._events[api.STORE_REFERENCE] = _id_of(number)
        self._checkpoints = [*kept, number]

    def _coded(self, picture: Bytes, number: int, is_key: bool) -> bytes:
        """Gives the library a picture with the pending events, and waits for its packet."""
        size, luma = self._size, picture.ctypes.data
        cb = luma + size.area
        strides = size.width, size.chroma.width, size.chroma.width
        planes = api.Planes(luma, cb, cb + size.chroma.area, *strides)
        header = api.BufferHeader(sizeof(api.BufferHeader), addressof(planes), picture.size)
        header.pts, header.pic_type = number, api.KEY_PICTURE if is_key else api.ANY_PICTURE
        # The events form a linked list, whose memory must last until the library has copied it.
        memory = []
        while self._events:
            kind, numbers = self._events.popitem()
            data = (c_uint32 * len(numbers))(*numbers)
            event = api.Event(kind, addressof(data), sizeof(data), header.p_app_private)
            header.p_app_private = addressof(event)
            memory.append((event, data))
        packet = POINTER(api.BufferHeader)()
        status = self._svt.svt_av1_enc_send_picture(self._handle, header)
        if status or self._svt.svt_av1_enc_get_packet(self._handle, packet, 0):
            raise VideoError(f"SVT-AV1 failed to code picture {number}.")
        coded = string_at(packet[0].p_buffer, packet[0].n_filled_len)
        self._last_qp = _INDICES_PER_QP * packet[0].qp
        self._svt.svt_av1_enc_release_out_buffer(packet)
        return coded


def _id_of(number: int) -> tuple[int]:
    """Returns the data of an event for this picture. An id may not be 0."""
    return (number + 1,)


def _free(library: CDLL, handle: c_void_p) -> None:
    """Frees an encoder, whether or not it was started. The library ends the stream by itself."""
    library.svt_av1_enc_deinit(handle)
    library.svt_av1_enc_deinit_handle(handle)
