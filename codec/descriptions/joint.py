"""Decodes several descriptions into one clip, and scores it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from codec.arrays import Bytes, frozen
from codec.decoder.decoder import Decoder
from codec.decoder.parsed_stream import Scores, scores_of
from codec.decoder.settings import DecoderSettings
from codec.descriptions.base import Several, SideInformation, Subframe
from codec.h263.formats import Format
from codec.h263.parsed import Received
from codec.quality import concealed_errors, sized_plane_errors
from codec.video.clip import Clip
from codec.video.padding import crop
from codec.video.size import Size


class _Phase(NamedTuple):
    """Every other column of the source, or every one. A picture is a row of `pixels`."""

    pixels: Bytes
    luma: Size
    chroma: Size


class JointDecoder:
    """`form` is a subframe's. Decoding takes only the count and the size of the `source`."""

    def __init__(
        self, method: Several, form: Format, settings: DecoderSettings, source: Clip
    ) -> None:
        self._method, self._format, self._settings, self._source = method, form, settings, source

    def shown(
        self, received: Sequence[Iterator[Received]], side: SideInformation
    ) -> Iterator[Bytes]:
        """The pictures of one receiver."""
        width, height = self._format.coded_size
        for subframes in self._decode(received, side):
            interleaved = np.stack([subframe.pixels[0] for subframe in subframes], axis=1).ravel()
            yield crop(interleaved, Size(len(subframes) * width, height), self._source.size)

    def score(self, received: Sequence[Iterator[Received]], side: SideInformation) -> Scores:
        """Each phase against the source's, which spares putting the pictures together."""
        padded, phases, pictures = self._format.coded_size, self._phases, len(self._source.pictures)
        measured = np.zeros((2, len(phases), pictures, side.arrived.shape[-1], 3), np.int64)
        for number, subframes in enumerate(self._decode(received, side)):
            for at, (pixels, fields) in enumerate(subframes):
                (sources, luma, chroma), (errors, holes) = phases[at], measured[:, at, number]
                sized_plane_errors(pixels, padded, sources[number], luma, chroma, errors)
                concealed_errors(pixels, fields, padded, sources[number], luma, holes)
        errors, holes = np.ascontiguousarray(measured.sum(axis=1).transpose(0, 2, 1, 3))
        macroblocks = len(phases) * self._format.grid.macroblocks
        return scores_of(errors, holes, np.zeros(pictures, np.bool_), macroblocks)

    @cached_property
    def _phases(self) -> list[_Phase]:
        size, pictures, count = self._source.size, self._source.pictures, self._method.phases
        if count == 1:
            return [_Phase(pictures, size, size.chroma)]
        places, phases = size.planes(np.arange(size.picture_bytes)), []
        for phase in range(count):
            luma, blue, red = (plane[:, phase::count] for plane in places)
            pixels = pictures.take(np.concatenate([luma, blue, red], axis=None), axis=1)
            phases.append(_Phase(frozen(pixels), Size(*luma.shape[::-1]), Size(*blue.shape[::-1])))
        return phases

    def _decode(
        self, received: Sequence[Iterator[Received]], side: SideInformation
    ) -> Iterator[Sequence[Subframe]]:
        method, receivers = self._method, side.arrived.shape[-1]
        decoders = [Decoder(self._format, self._settings, receivers) for _ in range(method.loops)]
        return method.decode(decoders, received, side, len(self._source.pictures))
