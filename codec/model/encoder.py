"""Defines the encoder interface: one picture at a time, with control by feedback."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from codec.base.arrays import Bytes, Floats
from codec.model.coded_picture import CodedPicture
from codec.video.size import Size


class Recovery(Enum):
    """How a library's encoder with spare pictures chooses its references by the reports."""

    # It predicts from the newest picture that is not known to be harmed, or makes a key picture.
    INVALIDATION = auto()
    # Likewise, but it leaves to retransmission a loss that only a key picture could mend.
    LOSS_NOTIFICATION = auto()
    # It predicts from the newest picture that is known to be unharmed, as far as the library can.
    ACKNOWLEDGEMENT = auto()


class PictureControl(NamedTuple):
    """What the sender asks of the encoder for the next picture.

    Every encoder takes `key`. The next four fields need a `Codec.live_encoder`, and the last two a
    codec that offers `REFERENCE_CONTROL`.
    """

    # Whether it must be a key picture.
    key: bool = False
    # A new target in bits a second, which holds from this picture on.
    bitrate: float | None = None
    # A new picture size, which holds from this picture on. The pictures come in that size.
    size: Size | None = None
    # The numbers of pictures that the receiver lacks. From now on nothing predicts from them, or
    # from any picture that depends on them. If no reference is left, this is a key picture.
    avoid: Collection[int] = ()
    # The receiver has reported on every picture below this number, and has those not avoided.
    reported: int = 0
    # How many of the newest pictures to pass over as references, as far as the list allows.
    lag: int = 0
    # The cost of predicting from each area of each reference picture, as the summed-area tables of
    # `codec/motion/search/risk.py`. It replaces the mode decision's own estimate.
    risks: Floats | None = None


NO_CONTROL = PictureControl()


class Encoder(ABC):
    """Encodes one stream, a picture at a time."""

    @abstractmethod
    def encode(self, picture: Bytes, control: PictureControl = NO_CONTROL) -> CodedPicture | None:
        """Takes the next source picture, as flat 4:2:0, and returns the next coded one.

        A picture that rate control drops has no segments. It returns None only if the encoder has
        been set to look ahead, and has none ready.
        """

    def flush(self) -> Sequence[CodedPicture]:
        """Ends the stream, and returns the pictures that `encode` has held back."""
        return ()

    def encode_all(self, pictures: Iterable[Bytes]) -> Iterator[CodedPicture]:
        """Encodes these source pictures, and ends the stream."""
        yield from filter(None, map(self.encode, pictures))
        yield from self.flush()

    def charge(self, bits: int) -> None:
        """Counts retransmitted bits against the bit rate. Only a live encoder implements it."""
        raise NotImplementedError


def is_intra(picture: int, intra_period: int) -> bool:
    """Returns whether a key picture is due. With a period of 0, only the first picture is one."""
    return picture % intra_period == 0 if intra_period else picture == 0
