"""Decodes the stream of a user's codec under any pattern of loss."""

from collections.abc import Iterator

import numpy as np

from codec.dsp.blocks import GREY
from codec.interface.stream import PreparedStream
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import LowDelayOrder
from codec.model.decoding import DecodedPicture, ReceivedStream
from codec.model.grid import Grid
from codec.model.macroblock import lost_macroblocks
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.display import Display
from codec.video.padding import pad
from jobs.plugins.codec.ends import PluginDecoder
from jobs.plugins.options import PluginOptions


class PluginStream(PreparedStream):
    """Each trial gets a new decoder. Nothing is assumed of how far a loss reaches in that."""

    def __init__(self, plugin: PluginOptions, bitstream: Bitstream, display: Display) -> None:
        order = LowDelayOrder()
        keys = {number for number, each in enumerate(bitstream.references) if not each}
        pictures = [
            order.next(packets, bits, number in keys)
            for number, (packets, bits) in enumerate(
                zip(bitstream.pictures, bitstream.sizes, strict=True)
            )
        ]
        super().__init__(bitstream, pictures, Grid.of_rows(bitstream.size))
        self._plugin = plugin
        self._display = display

    def sibling(self, bitstream: Bitstream) -> "PluginStream":
        return PluginStream(self._plugin, bitstream, self._display)

    def decode(
        self, received: ReceivedStream, settings: DecoderSettings, plainly: bool = False
    ) -> Iterator[DecodedPicture]:
        """Only a picture that lost every packet counts as concealed: no other's holes are known."""
        assert received.trials == 1
        size = self.bitstream.size
        padded = size.rounded_up(16)
        decoder = PluginDecoder(self._plugin, self.bitstream, self._display)
        arrived = iter(received.arrived[0].tolist())
        all_lost = lost_macroblocks(1, self.grid.macroblocks)
        pixels = np.full(padded.picture_bytes, GREY, np.uint8)
        for sent in self.bitstream.pictures:
            packets = [packet if next(arrived) else None for packet in sent]
            if any(packets) or not settings.concealment.freezes:
                pixels = pad(decoder.decode(packets), size, padded)
            yield DecodedPicture(pixels[np.newaxis], all_lost, is_intact=any(packets))
