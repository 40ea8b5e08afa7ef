"""Defines what H.264's and HEVC's slice headers have in common, and groups slices into pictures."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

from codec.base.arrays import Integers
from codec.library.syntax.bits import HeaderError
from codec.library.syntax.nal_units import nal_units
from codec.video.size import Size


@dataclass(frozen=True)
class SliceHeader(ABC):
    """The fields that place a slice in its picture, and that picture in its stream.

    A block is the unit in which slices are addressed: a macroblock, or HEVC's coding tree block.
    """

    first_block: int
    # Whether its picture is an IDR picture, or in HEVC a BLA picture.
    is_key: bool
    # It rises from each picture to the next, restarts at an IDR picture, and wraps around. It is
    # `frame_num` in H.264, and the picture order count's low bits in HEVC.
    counter: int
    counter_bits: int

    @property
    @abstractmethod
    def picture_id(self) -> Hashable:
        """It is equal in all slices of a picture, and differs between neighbouring pictures."""

    @property
    @abstractmethod
    def blocks(self) -> int:
        """The number of blocks in its picture."""

    @property
    @abstractmethod
    def is_entry_point(self) -> bool:
        """Whether a stream may begin with its picture."""

    @property
    def advances_counter(self) -> bool:
        """Whether the next picture has a higher counter, and not the same."""
        return True

    @property
    def needs_reference_to_join(self) -> bool:
        """Whether a new decoder would not make up a reference for its picture, and so fail."""
        return False

    @property
    def has_reference_commands(self) -> bool:
        """Whether later pictures may rely on how its picture marks the decoder's references."""
        return False

    @property
    def is_skipped_cleanly(self) -> bool:
        """Whether its stream may have `StreamSyntax.skips_lost_pictures_cleanly`."""
        return False

    @property
    @abstractmethod
    def may_look_ahead(self) -> bool:
        """Whether it may predict from a picture that is shown after its own."""

    @property
    @abstractmethod
    def obstacle(self) -> str | None:
        """Why its picture cannot be concealed inside the decoder's loop, if it cannot."""

    @abstractmethod
    def block_of_macroblocks(self, size: Size) -> Integers:
        """Returns the block that holds each 16×16 macroblock of a picture, in raster order."""

    @abstractmethod
    def stand_in(self, blocks: range) -> bytes:
        """Returns the NAL units of grey slices that cover these blocks of its picture."""

    @abstractmethod
    def renumbered(self, counter: int, is_key: bool) -> Self:
        """Returns a likely header for a missing picture nearby, whose `counter` is not wrapped."""


Header = TypeVar("Header", bound=SliceHeader)


class HeaderReader(ABC, Generic[Header]):
    """Reads the segments of one stream in order, and remembers its parameter sets."""

    # Whether FFmpeg's decoder needs stand-ins for lost slices, and not only for lost pictures.
    needs_every_slice: bool

    def __init__(self) -> None:
        self._parameter_sets: dict[Hashable, bytes] = {}
        # The NAL units of the parameter sets that were new, or changed, in the last segment.
        self.new_parameter_sets = b""

    @staticmethod
    @abstractmethod
    def is_slice(body: bytes) -> bool:
        """Returns whether this NAL unit, without its start code, is a slice."""

    @staticmethod
    @abstractmethod
    def follows_slice(body: bytes) -> bool:
        """Returns whether this NAL unit belongs with the slice before it, and not the next."""

    @staticmethod
    @abstractmethod
    def is_key_slice(body: bytes) -> bool:
        """Returns whether this NAL unit is a slice of a key picture."""

    @abstractmethod
    def read_other_unit(self, body: bytes) -> Hashable | None:
        """Takes note of a unit that is no slice. For a parameter set, returns its type and id."""

    @abstractmethod
    def read_slice(self, body: bytes) -> Header:
        """Reads a slice's header."""

    @abstractmethod
    def references(
        self, headers: Sequence[Header], timestamps: Sequence[int]
    ) -> Iterator[tuple[int, ...]]:
        """Yields the pictures that each picture may predict from, given each one's first header."""

    def restarted(self, pictures: Sequence[Sequence[bytes]]) -> tuple[int, Iterator[bytes]]:
        """Returns a count, and the pictures so numbered that they can follow that many of them.

        The first then predicts from those, in place of the ones before the stream's start. H.264
        needs no new numbers, as its decoder fills a gap with the newest reference.
        """
        return len(pictures), map(b"".join, pictures)

    def read(self, segment: bytes) -> Header:
        """Reads a segment's parameter sets, and returns the header of its first slice."""
        self.new_parameter_sets = b""
        for unit, body in nal_units(segment):
            if self.is_slice(body):
                return self.read_slice(body)
            name = self.read_other_unit(body)
            # A changed set can invalidate those after it, which must then be read again.
            is_new = self.new_parameter_sets or self._parameter_sets.get(name) != body
            if name is not None and is_new:
                self._parameter_sets[name] = body
                self.new_parameter_sets += unit
        raise HeaderError("a segment has no slice")

    @classmethod
    def segments_in(cls, units: Iterable[tuple[bytes, bytes]]) -> list[bytes]:
        """Joins each slice among these `nal_units` with the other units that belong with it."""
        segments: list[bytes] = []
        pending: list[bytes] = []
        for unit, body in units:
            if segments and not pending and cls.follows_slice(body):
                segments[-1] += unit
                continue
            pending.append(unit)
            if cls.is_slice(body):
                segments.append(b"".join(pending))
                pending.clear()
        if segments:
            segments[-1] += b"".join(pending)
        return segments

    def pictures_in(self, data: bytes) -> tuple[list[tuple[bytes, ...]], int]:
        """Splits a byte stream into pictures of segments, whichever slices it may lack.

        Also returns the number of slices that were left out because their headers are unreadable.
        """
        pictures: list[list[bytes]] = []
        previous = None
        unreadable = 0
        for segment in self.segments_in(nal_units(data)):
            try:
                header = self.read(segment)
            except HeaderError:
                unreadable += 1
                continue
            is_same_picture = (
                previous is not None
                and header.picture_id == previous.picture_id
                and header.first_block > previous.first_block
            )
            if not is_same_picture:
                pictures.append([])
            pictures[-1].append(segment)
            previous = header
        return list(map(tuple, pictures)), unreadable
