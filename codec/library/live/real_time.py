"""Implements the `RealTimeEncoder` interface for a library that is called directly."""

import numpy as np

from codec.base.arrays import Bytes
from codec.interface.codec import EncoderConfig
from codec.interface.real_time import RealTimeEncoder
from codec.library.base import Library
from codec.library.encoder import encoder_request
from codec.library.live.native import NativeEncoder, Setup, live_options
from codec.library.live.target import LibraryRate
from codec.library.settings import LibrarySettings
from codec.model.bitstream import unpartitioned_bits
from codec.model.coded_picture import CodedPicture, skipped_picture
from codec.model.layers import LayerReferences
from codec.video.padding import pad


class LibraryRealTimeEncoder(RealTimeEncoder):
    """A library's encoder with the settings of libwebrtc's sender, as far as it has them.

    The library counts only the pictures that it codes, so a drop takes no place in the pattern of
    temporal layers. Otherwise dropping every second picture could starve the base layer.
    """

    def __init__(
        self,
        library: Library,
        native_type: type[NativeEncoder],
        settings: LibrarySettings,
        config: EncoderConfig,
    ) -> None:
        request = encoder_request(library, settings, config, is_adaptive=True)
        assert request.bitrate, "The configuration's budget is the first target."
        self.qp_thresholds = library.qp_thresholds
        self.drops_pictures = native_type.can_drop
        self._library = library
        self._sizes = config.size, request.size
        self._rate = LibraryRate(request.bitrate, is_moving=True)
        options = live_options(library, settings, request)
        setup = Setup(library, request, options, 0, self.drops_pictures, self._rate)
        self._native = native_type(setup)
        self._coded_count = 0
        self._references = LayerReferences()

    def set_bitrate(self, bitrate: float) -> None:
        # The libraries count in kbit/s, and a change takes them some time.
        accepted = self._library.accepted_bitrate(bitrate // 1000 * 1000)
        if accepted != self._rate.bitrate:
            self._rate = LibraryRate(accepted, is_moving=True)
            self._native.set_rate(self._rate)

    def encode(self, picture: Bytes, number: int, is_key: bool) -> CodedPicture:
        padded = pad(np.ascontiguousarray(picture), *self._sizes)
        intact = range(0 if is_key else self._coded_count)
        native = self._native.encode(padded, self._coded_count, intact)
        if not native.data:
            return skipped_picture(number)
        self._coded_count += 1
        self.qp = self._native.last_qp()
        segments = self._library.segments(native.data)
        is_key = self._library.is_key(segments[0])
        layer = native.temporal_layer
        references = self._references.add(number, layer, is_key)
        sizes = unpartitioned_bits(segments)
        return CodedPicture(number, number, segments, sizes, is_key, references, layer)

    def close(self) -> None:
        self._native.close()
