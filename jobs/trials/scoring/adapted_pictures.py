"""Decodes the stream of a call under congestion control, and scales it up to the source's size.

A decoder takes one size, so each run of a size is decoded as a stream of its own.
"""

from collections.abc import Iterator

import numpy as np

from codec.base.arrays import Bytes, Flags, Integers
from codec.dsp.blocks import GREY
from codec.interface.codec import EncoderConfig
from codec.model.bitstream import Bitstream
from codec.model.budget import Budget
from codec.model.coded_picture import bitstream_of
from codec.model.decoding import DisplayedPicture, ReceivedStream
from codec.user_codec import UserCodecOptions
from codec.video.clip import Clip
from codec.video.scaling import Scaler
from codec.video.size import Size
from jobs.sweep.feedback import selection_of
from jobs.sweep.settings import PointSettings
from jobs.trials.scoring.freeze_table import NOTHING
from jobs.trials.sources.adaptive import AdaptedStream, SizeRun

# A user's codec is checked on so many pictures of the first call that is scored.
_CHECKED_PICTURES = 300


class AdaptedPictures:
    """Decodes the streams of one point's calls."""

    def __init__(self, settings: PointSettings, clip: Clip) -> None:
        self._encoder = settings.encoder
        self._decoder = settings.decoder_in_use
        self._clip = clip
        self._codec = settings.encoder.implementation
        self._first_bitrate = settings.first_bitrate
        self._needs_check = isinstance(settings.encoder.codec, UserCodecOptions)
        # The bytes of a user's codec do not tell which pictures are key pictures.
        self._keeps_references = self._needs_check or selection_of(settings.feedback) is not None
        self._grey = np.full(clip.size.picture_bytes, GREY, np.uint8)
        self._all_macroblocks = np.arange(clip.size.macroblocks.area)

    def clean(self, stream: AdaptedStream) -> Iterator[tuple[int, Bytes]]:
        """Yields grey as `NOTHING`, and then each coded picture with its number, all undamaged."""
        yield NOTHING, self._grey
        for run in stream.runs:
            if self._needs_check:
                self._check(stream, run)
            coded = stream.pictures(run)
            decoded = self._codec.decode_own(self._clip, self._encoder, run.size, coded)
            scale = Scaler(run.size, self._clip.size)
            for number, pixels in zip(run.numbers, decoded, strict=True):
                yield number, scale(pixels)

    def display(
        self, stream: AdaptedStream, received: ReceivedStream, plainly: bool
    ) -> Iterator[DisplayedPicture]:
        """Yields a picture for each of the source's, decoded from the segments that arrived."""
        coded = {number for run in stream.runs for number in run.numbers}
        decoded = self._decoded(stream, received.arrived[0], plainly)
        pixels = self._grey
        for number in range(len(self._clip.pictures)):
            concealed = self._all_macroblocks[:0]
            if number in coded:
                pixels, concealed = next(decoded) or (pixels, self._all_macroblocks)
            yield DisplayedPicture(pixels, concealed)

    def bitstream(self, stream: AdaptedStream) -> Bitstream:
        """Returns all that was sent. Its size is the first, and key pictures state any other."""
        pictures: list[tuple[bytes, ...]] = [()] * len(stream.heights)
        for run in stream.runs:
            for number, picture in zip(run.numbers, stream.pictures(run), strict=True):
                pictures[number] = picture.segments
        size = stream.runs[0].size if stream.runs else self._clip.size
        return Bitstream(self._encoder.codec_name, size, self._clip.frame_rate, tuple(pictures))

    def _check(self, stream: AdaptedStream, run: SizeRun) -> None:
        assert self._first_bitrate
        config = EncoderConfig.for_clip(self._clip, Budget(self._first_bitrate))
        sample = self._bitstream_of(stream, run._replace(offsets=run.offsets[:_CHECKED_PICTURES]))
        self._codec.check_encoding(self._clip, self._encoder, config, sample)
        self._needs_check = False

    def _decoded(
        self, stream: AdaptedStream, arrived: Flags, plainly: bool
    ) -> Iterator[DisplayedPicture | None]:
        """Yields each coded picture, or None until some of a key picture of its size has come."""
        for run in stream.runs:
            bitstream = self._bitstream_of(stream, run)
            prepared = self._codec.prepare_own(self._clip, self._encoder, bitstream)
            own, arrived = np.split(arrived, [bitstream.segment_count])
            decoded = prepared.decode(ReceivedStream(own[np.newaxis]), self._decoder, plainly)
            scale = Scaler(run.size, self._clip.size)
            covering = _covering_macroblocks(run.size, self._clip.size)
            # The receiver knows the first size from setting up the call.
            knows_size = run is stream.runs[0]
            for coded, picture in zip(prepared.pictures, decoded, strict=True):
                segments, own = own[: len(coded.segments)], own[len(coded.segments) :]
                knows_size = knows_size or bool(coded.is_key and segments.any())
                if knows_size:
                    pixels, lost = picture.displayed(run.size)
                    concealed = np.flatnonzero(np.isin(covering, lost)) if len(lost) else lost
                    yield DisplayedPicture(scale(pixels), concealed)
                else:
                    yield None

    def _bitstream_of(self, stream: AdaptedStream, run: SizeRun) -> Bitstream:
        form = self._encoder.codec_name, run.size, self._clip.frame_rate
        layers = self._encoder.temporal_layers
        return bitstream_of(*form, stream.pictures(run), layers, self._keeps_references)


def _covering_macroblocks(coded: Size, source: Size) -> Integers:
    """Returns, for each macroblock of the source, the coded one that is scaled over its centre.

    >>> _covering_macroblocks(Size(32, 16), Size(64, 32)).tolist()
    [0, 0, 1, 1, 0, 0, 1, 1]
    """
    columns, rows = (
        np.minimum(16 * np.arange(count) + 8, side - 1) * coded_side // (16 * side)
        for count, side, coded_side in zip(source.macroblocks, source, coded, strict=True)
    )
    covering: Integers = (rows[:, np.newaxis] * coded.macroblocks.width + columns).ravel()
    return covering
