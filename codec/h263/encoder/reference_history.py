"""Chooses the stored pictures that a picture predicts from, and leaves out those to be avoided."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from codec.h263.syntax.formats import Format

# A coded picture names at most this many references.
_MOST_NAMED = 16


class ReferenceChoice(NamedTuple):
    """A picture's reference list, which is a run of consecutive stored pictures."""

    # How many of the newest stored pictures it passes over, and how many it then holds.
    lag: int
    length: int
    # The numbers of its pictures, apart from those that another of them depends on.
    numbers: tuple[int, ...] = ()
    # Its pictures and all that they depend on, as a set of bits.
    ancestry: int = 0


class ReferenceHistory:
    """Knows what each of the decoder's stored pictures depends on.

    It forgets all that came before an intra picture, so that one always ends error propagation.
    A set of pictures is an integer, in which bit i stands for the i-th after that intra picture.
    """

    def __init__(self, stream_format: Format) -> None:
        self._references = stream_format.references
        self._spare_pictures = stream_format.spare_pictures
        # For each stored picture, the newest first: the set of itself and all that it depends on.
        self._ancestries: deque[int] = deque(maxlen=self._references + self._spare_pictures)
        self._intra_number = 0
        self._avoided = 0

    def avoid(self, numbers: Iterable[int]) -> None:
        """Rules out these pictures as references, and all that depend on them."""
        for number in numbers:
            place = number - self._intra_number
            if self._ancestries and 0 <= place < self._ancestries[0].bit_length():
                self._avoided |= 1 << place

    def choose(self, lag: int) -> ReferenceChoice | None:
        """Returns a P picture's reference list, or None if no usable picture is within reach.

        The list passes over `lag` pictures, or as near to that as it can, and more if it must.
        """
        first = self._first_usable(lag)
        if first is None:
            return None
        numbers: list[int] = []
        ancestry = length = 0
        for age in range(first, min(first + self._references, len(self._ancestries))):
            own = self._ancestries[age]
            place = own.bit_length() - 1
            is_implied = ancestry >> place & 1
            if own & self._avoided or (len(numbers) == _MOST_NAMED and not is_implied):
                break
            if not is_implied:
                numbers.append(self._intra_number + place)
                ancestry |= own
            length += 1
        return ReferenceChoice(first, length, tuple(numbers), ancestry)

    def for_intra_picture(self) -> ReferenceChoice:
        """Returns the newest pictures, with which a loss-aware encoder simulates concealment."""
        return ReferenceChoice(0, min(len(self._ancestries), self._references))

    def add(self, number: int, references: ReferenceChoice) -> None:
        """Records that picture `number` has been coded with these references, and stored."""
        if not references.numbers:
            self._ancestries.clear()
            self._intra_number = number
            self._avoided = 0
        self._ancestries.appendleft(references.ancestry | 1 << number - self._intra_number)

    def _first_usable(self, lag: int) -> int | None:
        """Returns the least usable age from `lag` on, or failing that the greatest below it."""
        usable = None
        for age in range(min(self._spare_pictures + 1, len(self._ancestries))):
            if not self._ancestries[age] & self._avoided:
                usable = age
                if age >= lag:
                    break
        return usable
