"""Defines the source of a call's pictures, and the stream that a call has sent."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from channel.call.call import PictureRequest
from channel.endpoints.headers import Packets
from codec.model.bitstream import Bitstream, bits_of
from codec.model.coded_picture import CodedPicture, bitstream_of


class Branch:
    """The pictures that one encoder has made from a key picture on, numbered as in the call.

    Calls that send branches of the same `name` send the same pictures. A branch without a name is
    one call's own.
    """

    def __init__(self, name: str | None, start: int, pictures: Iterable[CodedPicture] = ()) -> None:
        self.name = name
        self.start = start
        self.pictures = list(pictures)
        self._bits_before = [0]

    @property
    def stop(self) -> int:
        return self.start + len(self.pictures)

    def bits_before(self, stop: int) -> int:
        """Returns the bits of video from the start to before this picture."""
        totals = self._bits_before
        for picture in self.pictures[len(totals) - 1 : stop - self.start]:
            totals.append(totals[-1] + bits_of(picture.segment_bits))
        return totals[stop - self.start]


# This is the name of the point's own encoding, as the branch that every call begins with.
TRUNK = "trunk"


class SentBranch(NamedTuple):
    """The part of a branch that a call sent: from its start to before the picture `stop`."""

    branch: Branch
    stop: int

    @property
    def pictures(self) -> Sequence[CodedPicture]:
        return self.branch.pictures[: self.stop - self.branch.start]

    @property
    def bits(self) -> int:
        return self.branch.bits_before(self.stop)


class Source(ABC):
    """Gives one call its pictures."""

    @abstractmethod
    def next_pictures(self, request: PictureRequest) -> Packets:
        """Returns the packets of the requested picture, and of any that are known to follow it."""

    def end(self) -> Sequence[SentBranch]:
        """Ends the call, and returns the stream that it sent, or nothing if that was the stored."""
        return ()


class StoredSource(Source):
    """Sends the point's encoding as it is."""

    def __init__(self, packets: Packets) -> None:
        self._packets = packets

    def next_pictures(self, request: PictureRequest) -> Packets:
        return self._packets


def bitstream_like(model: Bitstream, pictures: Sequence[CodedPicture]) -> Bitstream:
    """Returns the stream of these pictures, in the format of `model`."""
    form = model.codec, model.size, model.frame_rate
    return bitstream_of(*form, pictures, model.temporal_layers, bool(model.references))
