"""Implements the `Codec` interface for any library that `Library` describes."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import ClassVar

import numpy as np

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.base.features import Capability
from codec.interface.codec import Codec, EncoderConfig, OptionsByRole
from codec.interface.real_time import RealTimeEncoder
from codec.library.base import Library, coded_size
from codec.library.decoder import LibraryDecoder
from codec.library.encoder import LibraryEncoder
from codec.library.files import options_by_role
from codec.library.frame_buffer import read_frame
from codec.library.live.encoder import LiveEncoder
from codec.library.live.native import NativeEncoder
from codec.library.live.real_time import LibraryRealTimeEncoder
from codec.library.own_process import encode_in_own_process
from codec.library.settings import LibrarySettings
from codec.library.shared_reference import check_shared_reference
from codec.library.stream import LibraryStream
from codec.library.versions import library_versions
from codec.model.bitstream import Bitstream
from codec.model.budget import Budget
from codec.model.coded_picture import CodedPicture, bitstream_of
from codec.model.grid import Grid
from codec.video.clip import Clip
from codec.video.padding import crop
from codec.video.size import Size

# A library offers these if its `read_syntax` can write stand-ins.
IN_LOOP = (Capability.CONCEALMENT_IN_LOOP, Capability.MACROBLOCK_MODES)
# It offers these if it has a `native_encoder`.
STEERED = (Capability.LIVE_ENCODER, Capability.ADAPTIVE_ENCODER)
# It offers these if that encoder follows every kind of `Recovery`.
RECOVERING = (Capability.OLDER_REFERENCES, Capability.LOSS_NOTIFICATION)


class LibraryCodec(Library, Codec[LibrarySettings]):
    """A codec whose encoder and decoder come from a library.

    A subclass need only provide what `Library` lists, its range of QPs, and its file format.
    """

    title = "a library's codec"
    offers: ClassVar[Collection[Capability]] = (
        Capability.ENCODER,
        Capability.MACROBLOCK_ENCODER,
        Capability.OWN_CONCEALMENT,
        Capability.LIBRARY_OPTIONS,
    )
    defaults: ClassVar[Mapping[str, str]] = {"encoder.sync": "none"}
    has_erratic_rate_control = True
    # A codec that offers `LIVE_ENCODER` names the class that calls its library directly. Any other
    # says why it has none.
    native_encoder: ClassVar[type[NativeEncoder] | None] = None
    live_obstacle: ClassVar[str] = "simctl reaches its library only through PyAV"

    def check_encoder(
        self, settings: LibrarySettings, size: Size, frame_rate: Fraction, bitrate: int | None
    ) -> None:
        _blank_stream(self, settings, size, frame_rate, bitrate, pictures=1)

    def concealment_obstacle(
        self, settings: LibrarySettings, size: Size, frame_rate: Fraction, bitrate: int | None
    ) -> str | None:
        if not settings.options.given:
            return None
        # Some obstacles show only in a picture that is predicted from a predicted one.
        stream = _blank_stream(self, settings, size, frame_rate, bitrate, pictures=3)
        return self.prepare(stream).concealment_obstacle

    def check_concealment(self) -> None:
        check_shared_reference(self)

    def grid(self, size: Size) -> Grid:
        return Grid.of_rows(size)

    def encoder(self, settings: LibrarySettings, config: EncoderConfig) -> LibraryEncoder:
        return LibraryEncoder(self, settings, config)

    def live_encoder(self, settings: LibrarySettings, config: EncoderConfig) -> LiveEncoder:
        if not self.native_encoder:
            raise VideoError(
                f"encoder.codec: {settings.codec} cannot be steered during a call: "
                f"{self.live_obstacle}."
            )
        return LiveEncoder(self, self.native_encoder, settings, config)

    def real_time_encoder(
        self, settings: LibrarySettings, config: EncoderConfig, size: Size, bitrate: float
    ) -> RealTimeEncoder:
        if not self.native_encoder:
            return super().real_time_encoder(settings, config, size, bitrate)
        return LibraryRealTimeEncoder(self, self.native_encoder, settings, config, size, bitrate)

    def encode_pass(
        self, clip: Clip, settings: LibrarySettings, config: EncoderConfig
    ) -> Bitstream:
        """Encodes a clip once, in a separate process if an option would change global state."""
        reading_options = self.options_by_role(settings.options.given).input_files
        if reading_options.keys().isdisjoint(self.process_wide_options):
            return super().encode_pass(clip, settings, config)
        pictures = encode_in_own_process(self, clip, settings, config)
        return bitstream_of(settings.codec_name, clip.size, clip.frame_rate, pictures)

    def prepare(
        self, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> LibraryStream:
        return LibraryStream(self, bitstream)

    def decode_whole(self, size: Size, pictures: Iterable[CodedPicture]) -> Iterator[Bytes]:
        decoder, padded = LibraryDecoder(self, b"", {}), coded_size(size)
        for coded in pictures:
            if coded.segments:
                (frame,) = decoder.decode([b"".join(coded.segments)], coded.timestamp)
                picture = np.empty(padded.picture_bytes, np.uint8)
                read_frame(frame, picture, padded)
                yield picture if size == padded else crop(picture, padded, size)

    def library_versions(self) -> dict[str, str]:
        return library_versions(self.libraries)

    @property
    def file_options(self) -> set[str]:
        return {*self.writing_options, *self.reading_options, *self.statistics_options}

    def options_by_role(self, given: Mapping[str, object]) -> OptionsByRole:
        return options_by_role(self, given)


@lru_cache(maxsize=256)
def _blank_stream(
    codec: LibraryCodec,
    settings: LibrarySettings,
    size: Size,
    frame_rate: Fraction,
    bitrate: int | None,
    pictures: int,
) -> Bitstream:
    """Encodes blank pictures, which raises a VideoError if the library rejects the settings."""
    clip = Clip(size, frame_rate, np.zeros((pictures, size.picture_bytes), np.uint8))
    budget = Budget(bitrate) if bitrate else None
    return codec.encode_pass(clip, settings, EncoderConfig.for_clip(clip, budget))
