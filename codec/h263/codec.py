"""Implements the `Codec` interface for H.263."""

from collections.abc import Collection, Sequence
from typing import ClassVar

from codec.base.features import Capability
from codec.h263.decoder.parsed_stream import ParsedStream
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.encoder.settings import H263Settings
from codec.h263.syntax.formats import check_size, grid_for
from codec.h263.syntax.quantiser import HIGHEST_QP, LOWEST_QP
from codec.interface.codec import Codec, EncoderConfig
from codec.interface.stream import PreparedStream
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture
from codec.model.grid import Grid
from codec.video.size import Size


class H263(Codec[H263Settings]):
    """H.263 and H.263+ with I and P pictures, by simctl's own encoder and decoder."""

    title = "simctl's own codec, h263"
    offers: ClassVar[Collection[Capability]] = (
        Capability.ENCODER,
        Capability.MACROBLOCK_ENCODER,
        Capability.CONCEALMENT_IN_LOOP,
        Capability.MACROBLOCK_MODES,
        Capability.DAMAGED_BITS,
        Capability.MACROBLOCK_LOSS,
        Capability.ISOLATED_PICTURES,
        Capability.LIVE_ENCODER,
        Capability.COPYABLE_ENCODER,
        Capability.OLDER_REFERENCES,
        Capability.REFERENCE_CONTROL,
        Capability.SPLIT_RESIDUAL,
        Capability.SKIPPED_PICTURES,
        Capability.H263_TOOLS,
        Capability.EQUAL_SLICES,
        Capability.SLICES_BY_SIZE,
        Capability.CUSTOM_SLICES,
        Capability.CYCLIC_REFRESH,
        Capability.CUSTOM_REFRESH,
    )
    quantisers = range(LOWEST_QP, HIGHEST_QP + 1)
    suffixes = (".263", ".h263")

    def check_settings(self, settings: H263Settings) -> None:
        super().check_settings(settings)
        settings.check_tools()

    def grid(self, size: Size) -> Grid:
        check_size(size)
        return grid_for(size)

    def encoder(self, settings: H263Settings, config: EncoderConfig) -> H263Encoder:
        return H263Encoder(settings, config)

    live_encoder = encoder

    def prepare(
        self, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> PreparedStream:
        return ParsedStream(bitstream, pictures)
