"""A stream parsed and inverse-transformed once, to be decoded under many patterns of loss.

Segments parse independently, so what is left for each pattern is prediction, addition and
concealment. The result equals plain decoding of the bytes that arrived.
"""

from typing import NamedTuple

import numpy as np

from codec.arrays import Flags, Integers
from codec.bitstream import Bitstream
from codec.decoder.decoder import Decoder
from codec.decoder.settings import DecoderSettings
from codec.h263.parser import Parser, parsable_segments
from codec.quality import plane_errors
from codec.video.clip import Clip

# The pictures of the receivers that decode side by side. More receivers share the cost of each
# call and of reading the source, until their own pictures no longer stay in the processor's cache.
_CACHE_BYTES = 2_500_000


class Scores(NamedTuple):
    """Each has a row a receiver."""

    # Sums of squared errors, indexed [receiver, picture, plane].
    errors: Integers
    concealed_macroblocks: Integers
    frozen_pictures: Integers


class ParsedStream:
    def __init__(self, bitstream: Bitstream) -> None:
        self._format = bitstream.format
        parser = Parser(self._format)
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

    def score(self, arrived: Flags, source: Clip, settings: DecoderSettings) -> Scores:
        """Decodes for each row of `arrived`, which has a flag for every segment of the stream."""
        pictures, most = self._macroblocks.shape
        by_picture = np.zeros((len(arrived), pictures, most), np.bool_)
        by_picture[:, self._macroblocks > 0] = arrived
        usable = parsable_segments(by_picture.transpose(1, 0, 2))
        errors = np.empty((len(arrived), pictures, 3), np.int64)
        # Most predictions come from the newest references, so the rest weigh little on the cache.
        in_use = min(self._format.references + 1, 4) * self._format.coded_size.picture_bytes
        together = max(_CACHE_BYTES // in_use, 1)
        for first in range(0, len(arrived), together):
            group = slice(first, first + together)
            errors[group] = self._errors(np.ascontiguousarray(usable[:, group]), source, settings)
        decoded = np.einsum("prs,ps->rp", usable, self._macroblocks)
        concealed = self._macroblocks.sum() - decoded.sum(axis=1)
        return Scores(errors, concealed, np.count_nonzero(decoded == 0, axis=1))

    def _errors(self, usable: Flags, source: Clip, settings: DecoderSettings) -> Integers:
        pictures, receivers, _ = usable.shape
        form = self._format
        decoder = Decoder(form, settings.concealment, receivers)
        errors = np.empty((pictures, receivers, 3), np.int64)
        for picture, flags, original, out in zip(
            self._pictures, usable, source.pictures, errors, strict=True
        ):
            if picture:
                decoder.decode(picture, flags)
            plane_errors(decoder.pictures, form.coded_size, original, form.size, out)
        return errors.transpose(1, 0, 2)
