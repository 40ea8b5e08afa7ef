"""The H.263 encoder's top level: each picture's type, size, references and share of the bits."""

import math
from dataclasses import replace

from codec.base.arrays import Bytes
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.encoder.coding_loop import CodingLoop
from codec.h263.encoder.end_to_end_distortion import EndToEndDistortion
from codec.h263.encoder.reference_history import ReferenceHistory
from codec.h263.encoder.settings import H263Settings
from codec.h263.rate.picture_layer import ALLOCATORS
from codec.h263.syntax.formats import MAX_SPARE_PICTURES, Format
from codec.interface.codec import EncoderConfig
from codec.model.coded_picture import CodedPicture
from codec.model.encoder import NO_CONTROL, Encoder, PictureControl, is_intra
from codec.video.padding import crop
from codec.video.size import Size


class H263Encoder(Encoder):
    """Encodes one H.263 stream, a picture at a time, and follows the sender's control."""

    def __init__(self, settings: H263Settings, config: EncoderConfig) -> None:
        self._config = config
        self._start_loop(config.size, settings)
        self._bitrate = 0.0
        self.allocator = None
        if budget := config.budget or settings.budget:
            self._bitrate = budget.bitrate
            self.allocator = ALLOCATORS[settings.rate_control](
                budget,
                config.frame_rate,
                config.picture_count,
                settings.intra_period,
                self._loop.segment_count,
                config.size.macroblocks.area,
            )
        self._picture_number = config.first_picture

    @property
    def format(self) -> Format:
        return self._loop.format

    @property
    def decoder(self) -> H263Decoder:
        """The encoder's own decoder, which holds the reference pictures."""
        return self._loop.decoder

    @property
    def end_to_end_distortion(self) -> EndToEndDistortion | None:
        return self._loop.end_to_end_distortion

    @property
    def reconstruction(self) -> Bytes:
        """The last picture as a decoder shows it, if nothing was lost."""
        return crop(self.decoder.pictures[0], self.format.coded_size, self.format.size)

    def encode(self, picture: Bytes, control: PictureControl = NO_CONTROL) -> CodedPicture:
        """Encodes a picture without delay. The result has no segments if rate control skips it."""
        size = control.size or self._loop.format.size
        shape = (size.picture_bytes,) if control.size else self._picture_shape
        if picture.shape != shape or picture.dtype.char != "B":
            raise ValueError(f"a picture of {size} is {size.picture_bytes} flat bytes")
        if control.bitrate is not None or control.size:
            self._set_target(control.bitrate, size)
        self._history.avoid(control.avoid)
        number = self._picture_number
        settings = self._loop.settings
        allocator = self.allocator
        is_key_due = control.key or is_intra(number, settings.intra_period)
        references = None if is_key_due else self._history.choose(control.lag)
        if references and settings.skip_pictures and allocator and allocator.buffer_is_full():
            coded = CodedPicture(number, number, (), (), False, references.numbers)
        else:
            references = references or self._history.for_intra_picture()
            coded = self._loop.encode(number, picture, references, control.risks, allocator)
            self._history.add(number, references)
        if allocator:
            allocator.count(number, coded.is_key, coded.segment_bits, self._loop.mean_qp)
        self._picture_number += 1
        return coded

    def replace_references(self, other: H263Decoder) -> None:
        """Makes the reference pictures those of another decoder."""
        self._loop.replace_references(other)

    def charge(self, bits: int) -> None:
        if self.allocator:
            self.allocator.charge(bits)

    def _start_loop(self, size: Size, settings: H263Settings) -> None:
        """Starts to code pictures of this size, beginning with an intra picture."""
        stream_format = replace(
            settings.format_for(size, self._config.frame_rate),
            spare_pictures=min(self._config.spare_pictures, MAX_SPARE_PICTURES),
        )
        self._loop = CodingLoop(settings, self._config, stream_format)
        self._picture_shape = (size.picture_bytes,)
        self._history = ReferenceHistory(stream_format)

    def _set_target(self, bitrate: float | None, size: Size) -> None:
        """Aims at this picture size, and at this bit rate if one is given."""
        if bitrate is not None and not self.allocator:
            raise ValueError("an encoder with a fixed qp cannot follow a target bit rate")
        if bitrate is not None and not 0 < bitrate < math.inf:
            raise ValueError(f"a target bit rate must be above zero and finite, not {bitrate}")
        if size != self.format.size:
            # FFmpeg keeps the last extended header's rounding type under a plain header, so a
            # stream never goes back to that.
            keeps_header = {"extended_header": self.format.extended}
            self._start_loop(size, self._loop.settings.model_copy(update=keeps_header))
        if self.allocator:
            self._bitrate = bitrate or self._bitrate
            self.allocator.set_target(
                self._bitrate, self._loop.segment_count, size.macroblocks.area
            )
