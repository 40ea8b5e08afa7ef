"""Defines which stored picture each reference index of a picture stands for."""

from typing import NamedTuple


class ReferenceOrder(NamedTuple):
    """The order of one picture's reference list. By default it runs from the newest picture back.

    A picture's age is 0 if it is the newest that the decoder has stored, 1 for the one before, and
    so on.
    """

    # The list passes over this many of the newest pictures.
    lag: int = 0
    # The places, in that list, of the pictures that are moved to its front.
    first: tuple[int, ...] = ()

    def ages(self, references: int) -> list[int]:
        """Returns the age of the picture that each of so many reference indices stands for.

        >>> ReferenceOrder(lag=2, first=(3, 0)).ages(5)
        [5, 2, 3, 4, 6]
        """
        rest = [place for place in range(references) if place not in self.first]
        return [self.lag + place for place in (*self.first, *rest)]


NEWEST_FIRST = ReferenceOrder()
