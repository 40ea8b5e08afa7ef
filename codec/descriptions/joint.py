"""Decodes several descriptions into one clip, and scores it."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from codec.arrays import Bytes, frozen
from codec.decoder.decoder import Decoder
from codec.decoder.parsed_stream import Scores, scores_of
from codec.decoder.settings import DecoderSettings
from codec.descriptions.base import Several, SideInformation, Subframe
from codec.descriptions.filling import interleave
from codec.h263.formats import Format
from codec.h263.parsed import Received
from codec.quality import concealed_errors, plane_errors
from codec.video.clip import Clip
from codec.video.padding import crop
from codec.video.size import Size


class JointDecoder:
    """`form` is a subframe's. Decoding takes only the count and the size of the `source`."""

    def __init__(
        self, method: Several, form: Format, settings: DecoderSettings, source: Clip
    ) -> None:
        self._method, self._format, self._settings, self._source = method, form, settings, source
        self._padded = Size(method.phases * form.coded_size.width, form.coded_size.height)

    def shown(
        self, received: Sequence[Iterator[Received]], side: SideInformation
    ) -> Iterator[Bytes]:
        """The pictures of one receiver."""
        for pictures, _ in self._decode(received, side):
            yield crop(pictures[0], self._padded, self._source.size)

    def score(self, received: Sequence[Iterator[Received]], side: SideInformation) -> Scores:
        source, form, phases = self._source, self._format, self._method.phases
        shape = (len(source.pictures), side.arrived.shape[-1], 3)
        errors, concealed = np.zeros(shape, np.int64), np.zeros((phases, *shape), np.int64)
        for number, (pictures, subframes) in enumerate(self._decode(received, side)):
            plane_errors(
                pictures, self._padded, source.pictures[number], source.size, errors[number]
            )
            for subframe, (luma, size), out in zip(subframes, self._phases, concealed, strict=True):
                concealed_errors(*subframe, form.coded_size, luma[number], size, out[number])
        errors, holes = (each.transpose(1, 0, 2).copy() for each in (errors, concealed.sum(axis=0)))
        skipped = np.zeros(len(source.pictures), np.bool_)
        return scores_of(errors, holes, skipped, phases * form.grid.macroblocks)

    @cached_property
    def _phases(self) -> list[tuple[Bytes, Size]]:
        """The source's luma in each phase of the columns, a picture to a row."""
        (width, height), pictures = self._source.size, self._source.pictures
        if self._method.phases == 1:
            return [(pictures, self._source.size)]
        luma = pictures[:, : width * height].reshape(-1, height, width)
        parts = (np.ascontiguousarray(luma[:, :, phase::2]) for phase in range(2))
        return [(frozen(p.reshape(len(p), -1)), Size(p.shape[2], height)) for p in parts]

    def _decode(
        self, received: Sequence[Iterator[Received]], side: SideInformation
    ) -> Iterator[tuple[Bytes, Sequence[Subframe]]]:
        method, receivers = self._method, side.arrived.shape[-1]
        decoders = [Decoder(self._format, self._settings, receivers) for _ in range(method.loops)]
        whole = np.empty((receivers, self._padded.picture_bytes), np.uint8)
        for subframes in method.decode(decoders, received, side, len(self._source.pictures)):
            if len(subframes) > 1:
                interleave(whole, subframes[0].pixels, subframes[1].pixels)
            yield whole if len(subframes) > 1 else subframes[0].pixels, subframes
