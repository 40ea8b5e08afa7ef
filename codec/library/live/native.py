"""Defines what a live encoder needs of one open encoder of a library."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar, NamedTuple

from codec.base.arrays import Bytes
from codec.base.errors import VideoError
from codec.library.base import EncoderRequest, Library
from codec.library.files import options_by_role
from codec.library.live.references import IntactPictures
from codec.library.live.target import LibraryRate
from codec.library.options import check_not_reserved
from codec.library.settings import LibrarySettings
from codec.model.encoder import Recovery


class Setup(NamedTuple):
    """What a library's encoder is opened with."""

    library: Library
    # Its bit rate is the stream's first. An option such as `bufsize` is relative to that one.
    request: EncoderRequest
    options: Mapping[str, str]
    spare_pictures: int
    recovery: Recovery
    may_drop: bool
    # The target to begin with. It is None at a fixed quantiser.
    rate: LibraryRate | None
    # How full rate control's buffer begins, from 0 to 1. None leaves that to the library.
    buffer_fullness: float | None = None


class NativePicture(NamedTuple):
    """What a library makes of a picture. A dropped picture has no data."""

    data: bytes
    # The newest picture that it may predict from, which depends on any others that it does.
    reference: int | None
    temporal_layer: int = 0


class NativeEncoder(ABC):
    """One open encoder of a library, for pictures of one size.

    Its memory is freed by `close`, or when it is collected. It must not be used after `close`.
    """

    # Whether its rate control can drop pictures.
    can_drop: ClassVar[bool] = False

    @abstractmethod
    def __init__(self, setup: Setup) -> None:
        """Opens the encoder. Raises a VideoError if the library or an option is unfit."""

    @abstractmethod
    def set_rate(self, rate: LibraryRate) -> None:
        """Sets a new target. The size of the buffer follows it."""

    @abstractmethod
    def encode(self, picture: Bytes, number: int, intact: IntactPictures) -> NativePicture:
        """Encodes a contiguous picture of its size, predicting only from `intact` pictures.

        If it holds none of those, it makes a key picture.
        """

    def held_pictures(self) -> Collection[int]:
        """Returns the pictures that it could go back to, if it offers `LOSS_NOTIFICATION`."""
        return ()

    @abstractmethod
    def last_qp(self) -> int:
        """Returns the quantiser of the last picture coded, on the scale of the bitstream."""

    @abstractmethod
    def close(self) -> None:
        """Frees the library's memory."""


def live_options(
    library: Library, settings: LibrarySettings, request: EncoderRequest
) -> dict[str, str]:
    """Returns `encoder.options`. Raises a VideoError for one that no live encoder can have."""
    options, input_files, output_files = options_by_role(library, settings.options.given)
    if file_options := [*input_files, *output_files]:
        raise unfit_option(file_options[0], "it reads or writes a file")
    check_not_reserved(library, request, options)
    return options


def unfit_option(name: str, reason: str) -> VideoError:
    """Returns the error for an option that a live encoder refuses."""
    return VideoError(
        f"encoder.options.{name} cannot be used when the encoder is steered during a call: "
        f"{reason}."
    )
