"""A stream parsed and inverse-transformed once, to be decoded under many patterns of damage.

Segments parse independently, so what is left for each pattern is to parse those with flipped bits
again, and prediction, addition and concealment. The result equals plain decoding of the bytes that
arrived.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.dsp.lanes import LANES
from codec.h263.decoder.damaged_stream import DamagedStream
from codec.h263.decoder.decoder import Decoder
from codec.h263.decoder.parser import Parser, parsable_segments
from codec.h263.decoder.plain import shown_by
from codec.h263.decoder.side_by_side import LaneDecoder, fits_lanes
from codec.h263.syntax.parsed import ParsedPicture, Received
from codec.metrics.scores import Scorecard, Scores
from codec.model.bitstream import Bitstream
from codec.model.decoding import DisplayedPicture
from codec.resilience.concealment.temporal import VectorRecovery
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.clip import Clip

# The pictures of the receivers that decode side by side. More receivers share the cost of each
# call and of reading the source, until their own pictures no longer stay in the processor's cache.
_CACHE_BYTES = 2_500_000


class ParsedStream:
    """What is lost is a segment or, `by_macroblock`, a macroblock whose bits harm no other's.

    `arrived` has a flag for all that the stream can lose. `flips` are the sorted positions of the
    bits that arrive wrong, counted from the start of the stream.
    """

    def __init__(self, bitstream: Bitstream) -> None:
        self.format = bitstream.format
        parser = Parser(self.format)
        self._pictures = [
            (parser.parse(b"".join(segments)), parser.clean_parse) if segments else None
            for segments in bitstream.pictures
        ]
        self._segments = np.array([len(segments) for segments in bitstream.pictures])

    @property
    def pictures(self) -> list[ParsedPicture | None]:
        """None for one that was skipped."""
        return [picture and picture[0] for picture in self._pictures]

    def score(
        self,
        arrived: Flags,
        source: Clip,
        settings: DecoderSettings,
        by_macroblock: bool = False,
        flips: Sequence[Integers] | None = None,
        ssim: bool = False,
    ) -> Scores:
        """Decodes for each row of `arrived`, and of `flips`."""
        method, flips = settings.concealment, flips if flips and any(map(len, flips)) else None
        abreast = np.empty(0, np.int64)
        parts: list[Scores] = []
        if isinstance(method, VectorRecovery) and settings.propagation and not (ssim or flips):
            abreast = self._fit_for_lanes(arrived, by_macroblock)
            parts += self._score_abreast(arrived[abreast], source, method, by_macroblock)
        alone = np.setdiff1d(np.arange(len(arrived)), abreast, assume_unique=True)
        # Most predictions come from the newest references, so the rest weigh little on the cache.
        in_use = min(self.format.references + 1, 4) * self.format.coded_size.picture_bytes
        groups = -(-len(alone) // max(_CACHE_BYTES // in_use, 1))
        for group in np.array_split(alone, groups) if groups else ():
            own_flips = flips and [flips[row] for row in group]
            decoding = self._decode(arrived[group], own_flips, settings, by_macroblock)
            parts.append(self._measure(decoding, Scorecard(source, len(group), ssim)))
        return Scores.joined(parts).rows(np.concatenate([abreast, alone]).argsort())

    def shown(
        self,
        arrived: Flags,
        settings: DecoderSettings,
        by_macroblock: bool = False,
        flips: Integers | None = None,
    ) -> Iterator[DisplayedPicture]:
        """The pictures of one receiver."""
        rows = None if flips is None else [flips]
        decoding = self._decode(arrived[np.newaxis], rows, settings, by_macroblock)
        for picture, decoder in zip(self._pictures, decoding, strict=True):
            yield shown_by(decoder, self.format, skipped=not picture)

    def received(
        self,
        arrived: Flags,
        flips: Sequence[Integers] | None,
        settings: DecoderSettings,
        by_macroblock: bool = False,
    ) -> Iterator[Received | None]:
        """What the receivers make of each picture; None for one that was skipped."""
        if flips and any(map(len, flips)):
            return self._with_flips(self._by_picture(arrived, self._segments), flips, settings)
        return self._with_losses(self._usable(arrived, by_macroblock), by_macroblock)

    def _fit_for_lanes(self, arrived: Flags, by_macroblock: bool) -> Integers:
        """The receivers that have all of the first picture, less a few that would ride alone."""
        first = self.format.grid.macroblocks if by_macroblock else self._segments[0]
        fit = np.flatnonzero(arrived[:, :first].all(axis=1) & fits_lanes(self.format))
        left_over = len(fit) % LANES
        return fit[: len(fit) - left_over] if left_over < LANES // 3 else fit

    def _score_abreast(
        self, arrived: Flags, source: Clip, method: VectorRecovery, by_macroblock: bool
    ) -> Iterator[Scores]:
        if not len(arrived):
            return
        decoder = LaneDecoder(self.format, self.pictures, source, method)
        padded = np.pad(arrived, ((0, -len(arrived) % LANES), (0, 0)), constant_values=True)
        usable = self._usable(padded, by_macroblock)
        for first in range(0, len(arrived), LANES):
            card = decoder.score(usable[:, first : first + LANES], by_macroblock)
            yield self._scores(card).rows(slice(len(arrived) - first))

    def _measure(self, decoding: Iterator[Decoder], card: Scorecard) -> Scores:
        for number, decoder in enumerate(decoding):
            macroblock_info = decoder.macroblock_info if self._pictures[number] else None
            card.add(number, decoder.pictures, self.format.coded_size, macroblock_info)
        return self._scores(card)

    def _scores(self, card: Scorecard) -> Scores:
        return card.scores(self.format.grid.macroblocks, self._segments == 0)

    def _by_picture(self, arrived: Flags, units: Integers) -> Flags:
        """Indexed [picture, receiver, unit], where each picture has so many `units`."""
        by_receiver = np.zeros((len(arrived), len(units), units.max()), np.bool_)
        by_receiver[:, np.arange(units.max()) < units[:, np.newaxis]] = arrived
        return by_receiver.transpose(1, 0, 2)

    def _usable(self, arrived: Flags, by_macroblock: bool) -> Flags:
        """What can be decoded, indexed likewise."""
        if by_macroblock:
            return self._by_picture(
                arrived, np.minimum(self._segments, 1) * self.format.grid.macroblocks
            )
        return parsable_segments(self._by_picture(arrived, self._segments))

    def _with_losses(self, usable: Flags, by_macroblock: bool) -> Iterator[Received | None]:
        for picture, flags in zip(self.pictures, usable, strict=True):
            if picture and not by_macroblock:
                flags = flags.take(picture.macroblocks["segment"], axis=1)
            yield picture and picture.for_all(len(flags), flags)

    def _with_flips(
        self, arrived: Flags, flips: Sequence[Integers], settings: DecoderSettings
    ) -> Iterator[Received | None]:
        if not settings.propagation:
            # The decoder's extra receiver, which the others predict from.
            arrived = np.pad(arrived, ((0, 0), (0, 1), (0, 0)), constant_values=True)
            flips = [*flips, np.empty(0, np.int64)]
        stream = DamagedStream(self.format, flips, settings.salvages)
        for picture, flags in zip(self._pictures, np.ascontiguousarray(arrived), strict=True):
            yield picture and stream.parse(*picture, flags)

    def _decode(
        self,
        arrived: Flags,
        flips: Sequence[Integers] | None,
        settings: DecoderSettings,
        by_macroblock: bool,
    ) -> Iterator[Decoder]:
        """The decoder, after each picture."""
        decoder = Decoder(self.format, settings, len(arrived))
        for picture in self.received(arrived, flips, settings, by_macroblock):
            if picture:
                decoder.decode_each(picture)
            yield decoder
