"""Implements the `Encoder` interface, with its controls, for a library that is called directly."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.interface.codec import EncoderConfig
from codec.library.base import Library, coded_size
from codec.library.encoder import encoder_request
from codec.library.live.native import NativeEncoder, NativePicture, Setup, live_options
from codec.library.live.references import IntactPictures
from codec.library.live.target import RateTarget
from codec.library.settings import LibrarySettings
from codec.model.bitstream import unpartitioned_bits
from codec.model.coded_picture import CodedPicture
from codec.model.encoder import NO_CONTROL, Encoder, PictureControl, is_intra
from codec.video.padding import pad
from codec.video.size import LONGEST_SIDE, Size


class LiveEncoder(Encoder):
    """Encodes one stream, and takes a new rate, a new size or pictures to avoid at any picture.

    Without spare pictures, and with no control but `key`, it makes the bytes of `LibraryEncoder`.
    A new size opens the library anew with a key picture, and with the buffer as full as it was.
    """

    def __init__(
        self,
        library: Library,
        native_type: type[NativeEncoder],
        settings: LibrarySettings,
        config: EncoderConfig,
    ) -> None:
        budget = config.budget or settings.budget
        request = encoder_request(library, settings, config._replace(budget=budget))
        options = live_options(library, settings, request)
        self._library = library
        self._size = config.size
        self._number = config.first_picture
        self._intact = IntactPictures(config.recovery)
        self._target = budget and RateTarget(library, budget, config.frame_rate)
        self._rate = self._target.library_rate if self._target else None
        self._setup = Setup(
            library,
            request,
            options,
            config.spare_pictures,
            config.recovery,
            settings.skip_pictures,
            self._rate,
        )
        self._native = native_type(self._setup)
        self._is_ended = False

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"the state of {self._library.encoder_name} cannot be copied")

    def encode(self, picture: Bytes, control: PictureControl = NO_CONTROL) -> CodedPicture:
        """Encodes a picture without delay. The result has no segments if rate control drops it."""
        size = control.size or self._size
        self._check(picture, size, control)
        if self._target and control.bitrate is not None:
            self._target.set_bitrate(control.bitrate)
        if size != self._size:
            self._resize(size)
        if self._target and (rate := self._target.library_rate) != self._rate:
            self._native.set_rate(rate)
            self._rate = rate
        self._intact.take_reports(control, self._native.held_pictures())
        if control.key or is_intra(self._number, self._setup.request.intra_period):
            self._intact.clear()
        padded = pad(np.ascontiguousarray(picture), size, self._setup.request.size)
        coded = self._coded_picture(self._native.encode(padded, self._number, self._intact))
        if self._target:
            self._target.count(coded.segment_bits)
        self._number += 1
        return coded

    def charge(self, bits: int) -> None:
        if self._target:
            self._target.charge(bits)

    def flush(self) -> Sequence[CodedPicture]:
        self._is_ended = True
        self._native.close()
        return ()

    def _check(self, picture: Bytes, size: Size, control: PictureControl) -> None:
        """Raises an error for a call that cannot be obeyed, before anything has changed."""
        if self._is_ended:
            raise ValueError("the stream has ended")
        if not 0 < min(size) <= max(size) <= LONGEST_SIDE:
            raise ValueError(f"a picture's sides must be from 1 to {LONGEST_SIDE}")
        if picture.shape != (size.picture_bytes,) or picture.dtype.char != "B":
            raise ValueError(f"a picture of {size} is {size.picture_bytes} flat bytes")
        if any(number >= self._number for number in control.avoid):
            raise ValueError(f"picture {max(control.avoid)} cannot be avoided before it is coded")
        if control.bitrate is not None and not self._target:
            raise VideoError("An encoder at a fixed encoder.qp cannot follow a bit rate.")
        if control.lag or control.risks is not None:
            raise VideoError(f"{self._library.encoder_name} chooses its references by itself.")

    def _resize(self, size: Size) -> None:
        """Changes to a new size. If the library refuses it, the old encoder stays open."""
        setup = self._setup._replace(request=self._setup.request._replace(size=coded_size(size)))
        if self._target:
            setup = setup._replace(
                rate=self._target.library_rate, buffer_fullness=self._target.buffer_fullness
            )
        native = type(self._native)(setup)
        self._native.close()
        self._native, self._setup, self._size, self._rate = native, setup, size, setup.rate

    def _coded_picture(self, native: NativePicture) -> CodedPicture:
        """Describes the picture that was just coded, and notes what it depends on."""
        number = self._number
        if not native.data:
            return CodedPicture(number, number, (), (), False, (), native.temporal_layer)
        segments = self._library.segments(native.data)
        is_key = self._library.is_key(segments[0])
        reference = None if is_key else native.reference
        self._intact.add(number, reference)
        references = () if reference is None else (reference,)
        sizes = unpartitioned_bits(segments)
        return CodedPicture(
            number, number, segments, sizes, is_key, references, native.temporal_layer
        )
