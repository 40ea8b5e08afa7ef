"""A stream parsed and inverse-transformed once, to be decoded under many patterns of loss.

Segments parse independently, so what is left for each pattern is prediction, addition and
concealment. The result equals plain decoding of the bytes that arrived.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from codec.arrays import Bytes, Flags, Integers
from codec.bitstream import Bitstream
from codec.decoder.decoder import Decoder
from codec.decoder.settings import DecoderSettings
from codec.h263.parser import Parser, parsable_segments
from codec.quality import concealed_errors, plane_errors
from codec.video.clip import Clip
from codec.video.padding import crop

# The pictures of the receivers that decode side by side. More receivers share the cost of each
# call and of reading the source, until their own pictures no longer stay in the processor's cache.
_CACHE_BYTES = 2_500_000


class Scores(NamedTuple):
    """Each has a row a receiver."""

    # Sums of squared errors, indexed [receiver, picture, plane].
    errors: Integers
    # For each picture, that sum over the concealed macroblocks' luma, and its count of pixels.
    concealed_errors: Integers
    concealed_macroblocks: Integers
    frozen_pictures: Integers


class ParsedStream:
    """What is lost is a segment or, `by_macroblock`, a macroblock whose bits harm no other's."""

    def __init__(self, bitstream: Bitstream) -> None:
        self.format = bitstream.format
        parser = Parser(self.format)
        self._pictures = [
            parser.parse(b"".join(segments)) if segments else None
            for segments in bitstream.pictures
        ]
        # How many macroblocks each segment holds, indexed [picture, segment].
        most = max(map(len, bitstream.pictures))
        self._macroblocks = np.zeros((len(self._pictures), most), np.int64)
        for counts, picture in zip(self._macroblocks, self._pictures, strict=True):
            if picture:
                counts[:] = np.bincount(picture.macroblocks["segment"], minlength=most)

    def score(
        self, arrived: Flags, source: Clip, settings: DecoderSettings, by_macroblock: bool = False
    ) -> Scores:
        """Decodes for each row of `arrived`, which has a flag for all that the stream can lose."""
        usable, sizes = self._usable(arrived, by_macroblock)
        # Most predictions come from the newest references, so the rest weigh little on the cache.
        in_use = min(self.format.references + 1, 4) * self.format.coded_size.picture_bytes
        together = max(_CACHE_BYTES // in_use, 1)
        measured = [
            self._measure(self._decode(group, settings, by_macroblock), group.shape[1], source)
            for group in np.split(usable, range(together, len(arrived), together), axis=1)
        ]
        errors, concealed = map(np.concatenate, zip(*measured, strict=True))
        decoded = np.einsum("prs,ps->rp", usable, sizes)
        missing, frozen = sizes.sum() - decoded.sum(axis=1), np.count_nonzero(decoded == 0, axis=1)
        return Scores(errors, concealed, missing, frozen)

    def shown(
        self, arrived: Flags, settings: DecoderSettings, by_macroblock: bool = False
    ) -> Iterator[Bytes]:
        """The pictures of one receiver, whose flags are `arrived`."""
        usable, _ = self._usable(arrived[np.newaxis], by_macroblock)
        for decoder in self._decode(usable, settings, by_macroblock):
            yield crop(decoder.pictures[0], self.format.coded_size, self.format.size)

    def _usable(self, arrived: Flags, by_macroblock: bool) -> tuple[Flags, Integers]:
        """Flags indexed [picture, receiver, unit]; and macroblocks, indexed [picture, unit]."""
        sizes = self._macroblocks
        if by_macroblock:
            coded = np.minimum(sizes[:, :1], 1)
            sizes = coded.repeat(self.format.grid.macroblocks, axis=1)
        by_receiver = np.zeros((len(arrived), *sizes.shape), np.bool_)
        by_receiver[:, sizes > 0] = arrived
        by_picture = by_receiver.transpose(1, 0, 2)
        return by_picture if by_macroblock else parsable_segments(by_picture), sizes

    def _decode(
        self, usable: Flags, settings: DecoderSettings, by_macroblock: bool
    ) -> Iterator[Decoder]:
        """The decoder, after each picture."""
        decoder = Decoder(self.format, settings, usable.shape[1])
        for picture, flags in zip(self._pictures, usable, strict=True):
            if picture:
                segments = picture.macroblocks["segment"]
                decoder.decode(picture, flags if by_macroblock else flags.take(segments, axis=1))
            yield decoder

    def _measure(
        self, decoding: Iterator[Decoder], receivers: int, source: Clip
    ) -> tuple[Integers, Integers]:
        padded, size = self.format.coded_size, self.format.size
        errors = np.empty((len(self._pictures), receivers, 3), np.int64)
        concealed = np.zeros((len(self._pictures), receivers, 2), np.int64)
        for number, decoder in enumerate(decoding):
            shown, original = decoder.pictures, source.pictures[number]
            plane_errors(shown, padded, original, size, errors[number])
            if self._pictures[number]:
                concealed_errors(shown, decoder.fields, padded, original, size, concealed[number])
        # Each receiver's row must lie alike in memory, or sums over it would vary with the group.
        return errors.transpose(1, 0, 2).copy(), concealed.transpose(1, 0, 2).copy()
