"""Defines the decoder interface, which turns the segments that arrived into pictures."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from codec.base.arrays import Flags, Integers
from codec.metrics.catalogue import Metrics
from codec.metrics.scores import Scorecard, Scores
from codec.model.bitstream import Bitstream
from codec.model.coded_picture import CodedPicture
from codec.model.decoding import DecodedPicture, DisplayedPicture, ReceivedStream, in_groups
from codec.model.grid import Grid
from codec.model.healing import Excerpt, Healing
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.feedback.reports import ReportReader
from codec.video.clip import Clip

# The pictures of the trials that are decoded together may take this much memory. A larger batch
# shares the cost of each call and of reading the source, but must stay in the processor's cache.
_CACHE_BYTES = 2_500_000


class PreparedStream(ABC):
    """A stream that has been read once, and can then be decoded under any pattern of loss.

    One is made for each encoding, and travels to every worker. A codec must provide `decode`. The
    other methods are there for shortcuts, whose results must equal plain decoding exactly.
    """

    def __init__(self, bitstream: Bitstream, pictures: Sequence[CodedPicture], grid: Grid) -> None:
        self.bitstream = bitstream
        self.pictures = pictures
        self.grid = grid

    def sibling(self, bitstream: Bitstream) -> "PreparedStream | None":
        """Reads another stream of the same encoder, if its codec cannot do that from the bytes."""
        return None

    def batch_size(self, cache_bytes: int) -> int:
        """Returns how many trials `decode` should take at once to stay within `cache_bytes`."""
        return 1

    @abstractmethod
    def decode(
        self, received: ReceivedStream, settings: DecoderSettings, plainly: bool = False
    ) -> Iterator[DecodedPicture]:
        """Yields one picture for each of the source's, with its losses concealed.

        A picture's arrays stay valid until the next but one is asked for. With `plainly` there is
        one trial, whose bytes are decoded with no shortcut.
        """

    def decode_read_only(
        self, received: ReceivedStream, settings: DecoderSettings, start: int = 0
    ) -> Iterator[DecodedPicture]:
        """Does what `decode` does, for a caller that writes nothing into the pictures.

        It begins with picture `start`, which must be one of the `entry_points`.
        """
        return self.decode(received, settings)

    def decode_correctable(
        self, received: ReceivedStream, settings: DecoderSettings
    ) -> Iterator[DecodedPicture]:
        """Does what `decode` does, for a caller that corrects the pictures that had losses.

        Later pictures are predicted from what it writes there, even if a library conceals.
        """
        return self.decode(received, settings)

    def decode_with_motion(self) -> Iterator[DecodedPicture]:
        """Yields the clean decode, with each macroblock's segment, mode and motion vectors.

        Where the decoder does not tell the modes and vectors, they are estimated.
        """
        return self.decode(ReceivedStream.whole(self.bitstream), DecoderSettings())

    def decode_with_other_half(
        self,
        other: "PreparedStream",
        received: Sequence[ReceivedStream],
        settings: DecoderSettings,
        plainly: bool = False,
    ) -> Iterator[DecodedPicture]:
        """Decodes two streams that share a residual, if the codec offers `SPLIT_RESIDUAL`."""
        raise NotImplementedError

    def score(
        self,
        received: ReceivedStream,
        source: Clip,
        settings: DecoderSettings,
        metrics: Metrics = (),
        excerpt: Excerpt | None = None,
    ) -> Scores:
        """Decodes any number of trials, and measures their pictures against the source.

        With an `excerpt`, the scores are those of its pictures only. Those that a trial does not
        need may be left blank.
        """
        pictures, first_measured = excerpt or self.everything(received.trials)
        padded_size = source.size.rounded_up(16)
        scores = Scores.blank(received.trials, len(pictures), metrics)
        for rows in in_groups(received.trials, self.batch_size(_CACHE_BYTES)):
            measured = range(first_measured[rows].min(), pictures.stop)
            card = Scorecard(source, len(rows), metrics, measured)
            decoded = self.decode_read_only(received.select(rows), settings, pictures.start)
            for number, picture in zip(pictures, decoded, strict=False):
                if number >= measured.start:
                    concealed = None if picture.is_intact else picture.macroblock_info
                    card.add(number, picture.pixels, padded_size, concealed)
            records = card.scores(self.grid.macroblocks, self.skipped).records
            scores.records[rows, -len(measured) :] = records
        return scores

    def everything(self, trials: int) -> Excerpt:
        """Returns the excerpt that decodes and measures the whole stream in so many trials."""
        return Excerpt(range(len(self.pictures)), np.zeros(trials, np.int64))

    @property
    def entry_points(self) -> Flags:
        """For each picture, whether a new decoder can start there, and give the clean decode.

        All pictures that are decoded before such a picture are also displayed before it.
        """
        return np.array([picture.number == 0 for picture in self.pictures])

    def healing(self, settings: DecoderSettings) -> Healing:
        """Returns how far a loss reaches in this stream, for a receiver with these settings."""
        return Healing()

    @property
    def decodes_in_batches(self) -> bool:
        """Whether trials cost less if many are decoded together."""
        return self.batch_size(_CACHE_BYTES) > 1

    def clean_pictures(self) -> Iterator[DisplayedPicture]:
        """Yields the pictures as they are decoded when nothing is lost."""
        for picture in self.decode(ReceivedStream.whole(self.bitstream), DecoderSettings()):
            yield picture.displayed(self.bitstream.size)

    @property
    def concealment_obstacle(self) -> str | None:
        """Why simctl's concealment cannot run in this stream's prediction loop, if it cannot."""
        return None

    @cached_property
    def skipped(self) -> Flags:
        """For each picture, whether the encoder skipped it."""
        return np.array([not picture.segments for picture in self.pictures])

    @property
    def header_segments(self) -> Integers:
        """For each segment, the one with the header that it cannot do without, or else itself."""
        return np.arange(self.bitstream.segment_count)

    def report_reader(self) -> ReportReader:
        """Returns a new reader of one receiver's reports on such a stream."""
        return ReportReader()
