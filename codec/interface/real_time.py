"""Defines what a sender under congestion control needs of a codec's encoder."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from codec.base.arrays import Bytes
from codec.model.coded_picture import CodedPicture


class QpThresholds(NamedTuple):
    """The quantisers at which pictures should grow and shrink, on the scale of the bitstream."""

    low: int
    high: int


class RealTimeEncoder(ABC):
    """Encodes pictures of one size without delay, at a rate that may change with each.

    It is not shown the pictures that the sender drops, and rate control saves no bits for them.
    """

    qp_thresholds: QpThresholds
    # Whether its rate control drops pictures. If not, the sender must do that.
    drops_pictures: bool
    # The share of the target that each temporal layer takes, together with those below it. There
    # is only one if rate control does not tell the layers apart.
    rate_shares: tuple[float, ...]
    # The quantiser of the last picture that was coded, on the scale of the thresholds.
    qp: int

    @abstractmethod
    def set_bitrate(self, bitrate: float) -> None:
        """Sets a new target in bits a second."""

    @abstractmethod
    def take_report(self, number: int, is_whole: bool) -> None:
        """Takes the receiver's report on a picture, for its `Recovery`. Reports come in order."""

    @abstractmethod
    def encode(self, picture: Bytes, number: int, is_key: bool) -> CodedPicture:
        """Encodes the picture with this number in the call. The first must be a key picture.

        The result has no segments if rate control drops it.
        """

    @abstractmethod
    def close(self) -> None:
        """Frees the encoder's memory. It must not be used afterwards."""
