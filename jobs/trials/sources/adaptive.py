"""Encodes a call's pictures one by one, at the rate that its congestion controller sets."""

import pickle
import weakref
from collections.abc import Iterator, Sequence
from tempfile import SpooledTemporaryFile
from typing import NamedTuple, Protocol

from channel.call.call import PictureRequest
from channel.call.route import Route
from channel.endpoints.headers import Packets
from codec.adaptation.encoder import AdaptiveEncoder
from codec.base.arrays import Integers
from codec.model.bitstream import bits_of
from codec.model.coded_picture import CodedPicture
from codec.video.clip import Clip
from codec.video.size import Size
from jobs.trials.routes import packets_of
from jobs.trials.sources.base import SentBranch, Source

# A longer stream goes to a temporary file.
_BYTES_IN_MEMORY = 4 << 20


class SizeRun(NamedTuple):
    """Coded pictures of one size that follow each other. The first is a key picture."""

    size: Size
    # Each picture's number in the call, and where it begins in the spool.
    numbers: list[int]
    offsets: list[int]


class Adapted(Protocol):
    """What any call under congestion control knows of the stream that it sent."""

    @property
    def heights(self) -> Sequence[int] | Integers:
        """The encoder's picture height at each of the source's pictures."""


class AdaptedStream:
    """The stream that one call sent. It is spooled, so that a long call needs no more memory."""

    def __init__(self) -> None:
        self._spool = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115 (closed with self)
        weakref.finalize(self, self._spool.close)
        # A dropped picture is in no run, but has the height that the encoder had then.
        self.runs: list[SizeRun] = []
        self.heights: list[int] = []
        self.bits = 0

    def append(self, picture: CodedPicture, size: Size) -> None:
        """Adds the call's next picture. None can be added once any has been read."""
        if picture.segments:
            if not self.runs or self.runs[-1].size != size:
                self.runs.append(SizeRun(size, [], []))
            self.runs[-1].numbers.append(len(self.heights))
            self.runs[-1].offsets.append(self._spool.tell())
            self._spool.write(pickle.dumps(picture))
            self.bits += bits_of(picture.segment_bits)
        self.heights.append(size.height)

    def pictures(self, run: SizeRun) -> Iterator[CodedPicture]:
        for offset in run.offsets:
            self._spool.seek(offset)
            yield pickle.load(self._spool)


class AdaptiveSource(Source):
    """Encodes one call, and keeps its `stream`. It drops any picture after the first `coded`."""

    def __init__(
        self, encoder: AdaptiveEncoder, clip: Clip, route: Route, coded: int | None = None
    ) -> None:
        self._coded = coded or len(clip.pictures)
        self._encoder = encoder
        self._clip = clip
        self._route = route
        self.stream = AdaptedStream()

    def next_pictures(self, request: PictureRequest) -> Packets:
        assert request.video_bitrate is not None
        for number, arrived in request.reported:
            self._encoder.take_report(number, bool(arrived.all()))
        picture = self._clip.pictures[request.number]
        is_dropped = request.is_dropped or request.number >= self._coded
        coded, size = self._encoder.encode(
            picture, request.video_bitrate, request.is_key, is_dropped, request.height
        )
        self.stream.append(coded, size)
        return packets_of(self._route, [coded], request.number)

    def end(self) -> Sequence[SentBranch]:
        self._encoder.close()
        return ()
