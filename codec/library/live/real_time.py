"""Implements the `RealTimeEncoder` interface for a library that is called directly."""

import numpy as np

from codec.base.arrays import Bytes
from codec.interface.codec import EncoderConfig
from codec.interface.real_time import RealTimeEncoder
from codec.library.base import Library, coded_size
from codec.library.encoder import encoder_request
from codec.library.live.native import NativeEncoder, Setup, live_options
from codec.library.live.references import IntactPictures
from codec.library.live.target import LibraryRate
from codec.library.settings import LibrarySettings
from codec.model.bitstream import unpartitioned_bits
from codec.model.coded_picture import CodedPicture, skipped_picture
from codec.model.encoder import PictureControl
from codec.video.padding import pad
from codec.video.size import Size

# VP8 wants each temporal layer to add a whole kbit/s, which takes this many bit/s in all.
_LOWEST_BITRATE = 5000
# Without spare pictures, no library predicts from a picture that is further back.
_LONGEST_REACH = 16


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
        size: Size,
        bitrate: float,
    ) -> None:
        request = encoder_request(library, settings, config, is_adaptive=True)
        options = live_options(library, settings, request)
        # The sender asks for periodic key pictures, because only it knows of every picture.
        request = request._replace(size=coded_size(size), intra_period=0)
        self.qp_thresholds = library.qp_thresholds
        self.drops_pictures = native_type.can_drop and not config.never_drops
        self.rate_shares = library.rate_shares(request)
        self._library = library
        self._sizes = size, request.size
        self._rate = self._library_rate(bitrate)
        spare, recovery = config.spare_pictures, config.recovery
        setup = Setup(library, request, options, spare, recovery, self.drops_pictures, self._rate)
        self._native = native_type(setup)
        self._coded_count = 0
        # The number in the call of each picture, by its number in the library's count.
        self._numbers: dict[int, int] = {}
        self._takes_reports = spare > 0
        self._intact = IntactPictures(recovery)

    def set_bitrate(self, bitrate: float) -> None:
        if (rate := self._library_rate(bitrate)) != self._rate:
            self._native.set_rate(rate)
            self._rate = rate

    def take_report(self, number: int, is_whole: bool) -> None:
        # Each coded picture is reported once, so this can only be the next of the library's.
        index = self._intact.reported
        # A picture of an earlier size was another encoder's.
        if self._numbers.get(index) == number:
            control = PictureControl(avoid=() if is_whole else (index,), reported=index + 1)
            self._intact.take_reports(control, self._native.held_pictures())

    def encode(self, picture: Bytes, number: int, is_key: bool) -> CodedPicture:
        padded = pad(np.ascontiguousarray(picture), *self._sizes)
        if is_key:
            self._intact.clear()
        native = self._native.encode(padded, self._coded_count, self._intact)
        if not native.data:
            return skipped_picture(number)
        self.qp = self._native.last_qp()
        segments = self._library.segments(native.data)
        is_key = self._library.is_key(segments[0])
        reference = None if is_key else native.reference
        references = () if reference is None else (self._numbers[reference],)
        self._remember(number, reference)
        sizes = unpartitioned_bits(segments)
        layer = native.temporal_layer
        return CodedPicture(number, number, segments, sizes, is_key, references, layer)

    def close(self) -> None:
        self._native.close()

    def _remember(self, number: int, reference: int | None) -> None:
        """Counts a coded picture. Unless a report on it may come, it is soon forgotten again."""
        self._intact.add(self._coded_count, reference)
        self._numbers[self._coded_count] = number
        if not self._takes_reports and (old := self._coded_count - _LONGEST_REACH) >= 0:
            self._intact.discard(old)
            del self._numbers[old]
        self._coded_count += 1

    def _library_rate(self, bitrate: float) -> LibraryRate:
        """Rounds down to whole kbit/s, in which the libraries count."""
        rounded = max(bitrate // 1000 * 1000, _LOWEST_BITRATE)
        return LibraryRate(self._library.accepted_bitrate(rounded), is_moving=True)
