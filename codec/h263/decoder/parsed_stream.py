"""Parses and inverse-transforms an H.263 stream once, and then decodes it for many trials.

Segments parse independently. So all that is left for a trial is to parse those with bit errors
again, and then to predict, add the residual and conceal. The result equals plain decoding of the
bytes that arrived.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.dsp.lanes import LANES
from codec.h263.decoder.damaged_stream import DamagedStream
from codec.h263.decoder.lanes.decoder import fits_lanes, score_in_lanes
from codec.h263.decoder.lost_headers import assumed_orders, parsable_segments
from codec.h263.decoder.parses import Parses
from codec.h263.decoder.plain import decode_parsed, parse_plainly
from codec.h263.decoder.report_reader import H263ReportReader
from codec.h263.syntax.formats import Format
from codec.h263.syntax.halves import join_halves
from codec.h263.syntax.parsed import Received
from codec.h263.syntax.picture_layer import read_picture_header
from codec.interface.stream import PreparedStream
from codec.metrics.catalogue import Metrics
from codec.metrics.scores import Scores
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture
from codec.model.decoding import DecodedPicture, ReceivedStream
from codec.model.healing import Excerpt, Healing
from codec.resilience.concealment.temporal import VectorRecovery
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.reports import ReportReader
from codec.video.clip import Clip


def format_of(bitstream: Bitstream) -> Format:
    """Returns the stream's format, which a receiver learns when the call is set up."""
    found = read_picture_header(bitstream.pictures[0][0], 0, None)
    assert found, "the encoder's first picture states the format"
    return replace(found[0].format, size=bitstream.size)


class ParsedStream(PreparedStream):
    """An H.263 stream whose pictures are parsed, ready to be decoded under any losses.

    If the encoder's own `pictures` are given, the stream is not parsed again.
    """

    def __init__(
        self, bitstream: Bitstream, pictures: Sequence[CodedPicture] | None = None
    ) -> None:
        self.format = format_of(bitstream)
        self.parses = Parses(bitstream, self.format, pictures)
        super().__init__(bitstream, self.parses.pictures, self.format.grid)
        self._segment_counts = np.array([len(picture.segments) for picture in self.pictures])
        # If headers reorder the references, trials that lose one disagree on what they are.
        self._reorders = self.format.spare_pictures > 0 or self.format.sorts_references

    def batch_size(self, cache_bytes: int) -> int:
        if self._reorders or not self.parses.has_clean_parses:
            return 1
        # Most predictions come from the newest references, so the rest weigh little on the cache.
        bytes_per_trial = min(self.format.references + 1, 4) * self.format.coded_size.picture_bytes
        return max(cache_bytes // bytes_per_trial, 1)

    def decode(
        self, received: ReceivedStream, settings: DecoderSettings, plainly: bool = False
    ) -> Iterator[DecodedPicture]:
        parsed = self._parse_received(received, settings, plainly)
        return decode_parsed(parsed, self.format, settings, received.trials)

    def decode_with_other_half(
        self,
        other: PreparedStream,
        received: Sequence[ReceivedStream],
        settings: DecoderSettings,
        plainly: bool = False,
    ) -> Iterator[DecodedPicture]:
        assert isinstance(other, ParsedStream)
        even = filter(None, self._parse_received(received[0], settings, plainly))
        odd = filter(None, other._parse_received(received[1], settings, plainly))
        return decode_parsed(map(join_halves, even, odd), self.format, settings, received[0].trials)

    def decode_read_only(
        self, received: ReceivedStream, settings: DecoderSettings, start: int = 0
    ) -> Iterator[DecodedPicture]:
        if not start:
            return self.decode(received, settings)
        parsed = self._with_losses(received, start)
        return decode_parsed(parsed, self.format, settings, received.trials)

    def score(
        self,
        received: ReceivedStream,
        source: Clip,
        settings: DecoderSettings,
        metrics: Metrics = (),
        excerpt: Excerpt | None = None,
    ) -> Scores:
        """Scores as many trials as it can in SIMD lanes, and the rest as usual."""
        method = settings.concealment
        needs_more_than_lanes = metrics or received.has_bit_errors or not settings.propagation
        if needs_more_than_lanes or self._reorders or not isinstance(method, VectorRecovery):
            return super().score(received, source, settings, metrics, excerpt)
        pictures, first_measured = excerpt or self.everything(received.trials)
        in_lanes = self._rows_for_lanes(received)
        others = np.setdiff1d(np.arange(received.trials), in_lanes, assume_unique=True)
        if not len(in_lanes):
            return super().score(received, source, settings, (), excerpt)
        scores = self._score_in_lanes(received.select(in_lanes), source, method, pictures)
        if not len(others):
            return scores
        rest = Excerpt(pictures, first_measured[others])
        both = Scores.joined(
            [scores, super().score(received.select(others), source, settings, (), rest)]
        )
        return both.rows(np.concatenate([in_lanes, others]).argsort())

    @property
    def entry_points(self) -> Flags:
        """These are the intra pictures, unless later ones may predict from pictures before them.

        One that has no GOB header is left out if others have some: it does not tell the frame id
        (GFID), which the parser needs when a picture header is lost.
        """
        if self.format.references > 1 or self._reorders:
            return super().entry_points
        counts = self._segment_counts
        is_key = np.array([picture.is_key for picture in self.pictures])
        entry_points: Flags = super().entry_points | is_key & (counts >= min(counts.max(), 2))
        return entry_points

    def healing(self, settings: DecoderSettings) -> Healing:
        return Healing(
            settling_pictures=1,
            is_causal=True,
            forgets_before_whole_losses=True,
            forgets_before_partial_losses=True,
        )

    def report_reader(self) -> ReportReader:
        return H263ReportReader(self.parses)

    def _rows_for_lanes(self, received: ReceivedStream) -> Integers:
        """Returns the trials to decode in SIMD lanes: those that got the whole first picture.

        A last group that would leave most of the lanes idle is left out.
        """
        first_picture_units = (
            self.grid.macroblocks if received.by_macroblock else self._segment_counts[0]
        )
        rows = np.flatnonzero(
            received.arrived[:, :first_picture_units].all(axis=1) & fits_lanes(self.format)
        )
        left_over = len(rows) % LANES
        return rows[: len(rows) - left_over] if left_over < LANES // 3 else rows

    def _score_in_lanes(
        self, received: ReceivedStream, source: Clip, method: VectorRecovery, numbers: range
    ) -> Scores:
        """Scores the pictures with these `numbers`. Spare lanes are given no losses."""
        idle_lanes = -received.trials % LANES
        padded = np.pad(received.arrived, ((0, idle_lanes), (0, 0)), constant_values=True)
        by_macroblock = received.by_macroblock
        usable = self._usable(padded, by_macroblock)[numbers.start : numbers.stop]
        pictures = [self.parses[number] for number in numbers]
        originals = source.pictures[numbers.start : numbers.stop]
        scores = score_in_lanes(
            self.format, pictures, originals, source.size, method, usable, by_macroblock
        )
        return scores.rows(slice(received.trials))

    def _parse_received(
        self, received: ReceivedStream, settings: DecoderSettings, plainly: bool
    ) -> Iterator[Received | None]:
        """Yields what the trials can parse of each picture, or None if it was skipped."""
        # Loss of single macroblocks and decoding without propagation are idealisations. They have
        # no bytes to decode plainly, and need the whole stream.
        is_real = settings.propagation and not received.by_macroblock
        can_reuse_parses = self.parses.has_clean_parses and not self._reorders
        if (plainly and is_real) or (received.has_bit_errors and not can_reuse_parses):
            pictures = received.bytes_of(self.bitstream)
            return parse_plainly(pictures, self.format, settings, settled=True)
        if received.has_bit_errors:
            return self._with_bit_errors(received, settings)
        return self._with_losses(received)

    def _with_losses(self, received: ReceivedStream, start: int = 0) -> Iterator[Received | None]:
        """Yields each picture from `start` on, with the macroblocks of it that each trial has."""
        usable = self._usable(received.arrived, received.by_macroblock)
        orders = assumed_orders(self.parses.orders, usable[:, 0, 0]) if self._reorders else None
        for number in range(start, len(usable)):
            if not (picture := self.parses[number]):
                yield None
                continue
            flags = usable[number]
            if not received.by_macroblock:
                flags = flags.take(picture.macroblocks["segment"], axis=1)
            if orders:
                picture = picture.with_order(orders[number])
            yield picture.as_received(len(flags), flags)

    def _with_bit_errors(
        self, received: ReceivedStream, settings: DecoderSettings
    ) -> Iterator[Received | None]:
        """Yields each picture as each trial parses it, with its own bit errors and losses."""
        arrived = _by_picture(received.arrived, self._segment_counts)
        flips = received.flips
        if not settings.propagation:
            # The decoder has one more receiver, which loses nothing, for the rest to predict from.
            arrived = np.pad(arrived, ((0, 0), (0, 1), (0, 0)), constant_values=True)
            flips = [*flips, np.empty(0, np.int64)]
        stream = DamagedStream(self.format, flips, settings.salvages)
        for number, flags in enumerate(np.ascontiguousarray(arrived)):
            if self.skipped[number]:
                yield None
            else:
                yield stream.parse(*self.parses.with_clean_parse(number), flags)

    def _usable(self, arrived: Flags, by_macroblock: bool) -> Flags:
        """Returns what can be decoded, indexed [picture, trial, segment or macroblock]."""
        if by_macroblock:
            return _by_picture(arrived, (self._segment_counts > 0) * self.grid.macroblocks)
        return parsable_segments(_by_picture(arrived, self._segment_counts))


def _by_picture(arrived: Flags, counts: Integers) -> Flags:
    """Turns flags indexed [trial, unit] into [picture, trial, unit], given each picture's count."""
    by_trial = np.zeros((len(arrived), len(counts), counts.max()), np.bool_)
    by_trial[:, np.arange(counts.max()) < counts[:, np.newaxis]] = arrived
    return by_trial.transpose(1, 0, 2)
