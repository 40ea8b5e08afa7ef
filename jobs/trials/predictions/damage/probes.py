"""Decodes a stream a few times with made-up losses, and measures the errors picture by picture."""

from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from codec.base.arrays import Bytes, Flags, Integers, Records
from codec.dsp.blocks import GREY
from codec.interface.stream import PreparedStream
from codec.model.decoding import DecodedPicture, ReceivedStream
from codec.model.macroblock import LOST, copy_of
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.descriptions.filling import copy_where
from jobs.trials.predictions.damage.cells import Cells, Energies, Error, inner_products

# Each segment is lost in one of so many probes. Their number is prime, so that a probe keeps in
# step with no period of the stream.
PROBES = 5
# A probe's losses move on by so many segments in each picture, which keeps them apart.
_STEP = 2
# This is the probe of a segment that none loses.
_NONE = PROBES


class Probed(NamedTuple):
    """What the probes show of one picture."""

    # The segment, the mode and the motion of each macroblock.
    macroblocks: Records
    # The two costs of each cell, as `CELL` explains them.
    guided_costs: Energies
    blind_costs: Energies
    # These are indexed [probe, cell]: the error's energy, and whether the cell was concealed.
    energies: Energies
    is_concealed: Flags
    # The inner product of the guided concealment's error with each probe's in the last anchor.
    products: Energies


def probes_losing(stream: PreparedStream) -> Flags:
    """Flags the pictures of which each probe loses any, as [picture in display order, probe]."""
    numbers, _, probes = _segments(stream)
    loses = np.zeros((len(stream.pictures), PROBES + 1), np.bool_)
    loses[np.array(stream.bitstream.timestamps)[numbers], probes] = True
    return loses[:, :PROBES]


def probe_pictures(
    stream: PreparedStream, settings: DecoderSettings, cells: Cells, is_anchor: Flags
) -> Iterator[Probed]:
    """Yields the measurements of each picture, in display order. All decoders go in step."""
    numbers, places, losers = _segments(stream)
    halves_losing = np.where(losers == _NONE, _NONE, places % 2)

    def without(is_lost: Flags) -> ReceivedStream:
        return ReceivedStream(~is_lost[np.newaxis])

    probes = [stream.decode_read_only(without(losers == each), settings) for each in range(PROBES)]
    # These are corrected after each anchor, so they show what concealment alone costs. A decoder
    # that reorders pictures would get its corrections too late.
    blind = stream.decode_correctable(without(numbers > 0), settings)
    is_guided = bool(places.any()) and not stream.bitstream.display_order
    halves = [
        stream.decode_correctable(without(halves_losing == half), settings)
        for half in range(2 * is_guided)
    ]
    meter = _Meter(stream, cells, must_copy=not is_anchor.all())
    shown = sorted(stream.pictures, key=lambda each: each.timestamp)
    decoders = stream.decode_with_motion(), blind, *halves, *probes
    for time, (clean, *decoded) in enumerate(zip(*decoders, strict=True)):
        count = len(shown[time].segments)
        info = copy_of(clean.macroblock_info) if count else np.zeros_like(clean.macroblock_info)
        # A user's stream may lack macroblocks, and the kernels check no bounds.
        info["segment"] = info["segment"].clip(0, max(count - 1, 0))
        clean = clean._replace(macroblock_info=info)
        yield meter.measure(clean, decoded[:-PROBES], decoded[-PROBES:], is_anchor[time])


def _segments(stream: PreparedStream) -> tuple[Integers, Integers, Integers]:
    """Returns each segment's picture, its place in that picture, and the probe that loses it."""
    counts = np.array([len(picture.segments) for picture in stream.pictures])
    numbers = np.arange(len(counts)).repeat(counts)
    places = np.arange(len(numbers)) - (counts.cumsum() - counts)[numbers]
    losers = (numbers + _STEP * places) % PROBES
    # Many a decoder would never start without the first picture, and a header takes others with it.
    headers = stream.header_segments
    losers[numbers == 0] = losers[headers[headers != np.arange(len(headers))]] = _NONE
    return numbers, places, losers


class _Meter:
    """Measures one picture of every decoder, and remembers the pictures before."""

    def __init__(self, stream: PreparedStream, cells: Cells, must_copy: bool) -> None:
        """It `must_copy` an anchor's pixels if a decoder may overwrite them before the next."""
        self._must_copy = must_copy
        self._grid = stream.grid
        self._cells = cells
        self._padded = cells.size.rounded_up(16)
        numbers = np.arange(stream.grid.macroblocks).reshape(cells.rows, -1)
        self._first_macroblocks = numbers[:, :: cells.span].ravel()
        grey = np.full(self._padded.picture_bytes, GREY, np.uint8)
        self._previous_errors = [(grey, grey)] * PROBES
        self._is_first = True

    def measure(
        self,
        clean: DecodedPicture,
        corrected: list[DecodedPicture],
        probes: list[DecodedPicture],
        is_anchor: bool,
    ) -> Probed:
        """`corrected` lost everything, and then perhaps the even segments and the odd ones."""
        pixels = clean.pixels[0]
        macroblocks = clean.macroblock_info[0]
        blind, *halves = corrected
        concealed = blind.pixels.copy()
        if self._is_first:
            # No decoder here loses the first picture, and nothing is known to conceal it from.
            concealed[:], halves = GREY, []
            self._is_first = False
        cost = concealed[0], pixels
        guided_costs = blind_costs = self._products([cost], [cost])[0]
        if halves:
            for half, picture in enumerate(halves):
                is_lost = macroblocks["segment"] % 2 == half
                copy_where(is_lost[np.newaxis], concealed, picture.pixels, self._grid)
            guided_costs = self._products([cost], [cost])[0]
        errors = [(each.pixels[0], pixels) for each in probes]
        energies = self._products(errors, errors)
        products = self._products([cost] * PROBES, self._previous_errors)
        is_concealed = np.zeros(energies.shape, np.bool_)
        for flags, probe in zip(is_concealed, probes, strict=True):
            if not probe.is_intact:
                flags[:] = probe.macroblock_info["mode"][0, self._first_macroblocks] == LOST
        if is_anchor:
            self._previous_errors = deepcopy(errors) if self._must_copy else errors
            for picture in corrected:
                self._correct(picture.pixels[0], pixels)
        return Probed(macroblocks, guided_costs, blind_costs, energies, is_concealed, products)

    def _products(self, errors: list[Error], others: list[Error]) -> Energies:
        """Returns the inner products of these errors with the others, indexed [pair, cell]."""
        products = np.empty((len(errors), self._cells.area), np.float32)
        for error, other, row in zip(errors, others, products, strict=True):
            inner_products(error, other, self._cells, row)
        return products

    def _correct(self, picture: Bytes, clean: Bytes) -> None:
        """Copies the clean decode into a picture, but for the padding, where decoders differ."""
        size = self._cells.size
        if size == self._padded:
            picture[:] = clean
            return
        planes = self._padded.planes(picture), self._padded.planes(clean)
        for target, source, part in zip(*planes, (size, size.chroma, size.chroma), strict=True):
            target[: part.height, : part.width] = source[: part.height, : part.width]
