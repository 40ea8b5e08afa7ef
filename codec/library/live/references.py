"""Tracks which pictures the receiver can decode, as far as the sender knows."""

from collections.abc import Collection


class IntactPictures:
    """The pictures since the last key picture that were not lost, and depend on none that was."""

    def __init__(self) -> None:
        # This gives each picture's reference, and None for the key picture.
        self._references: dict[int, int | None] = {}

    def __contains__(self, number: object) -> bool:
        return number in self._references

    def add(self, number: int, reference: int | None) -> None:
        """Adds the newest picture. Without a reference, it is a key picture."""
        if reference is None:
            self.clear()
        self._references[number] = reference

    def clear(self) -> None:
        self._references.clear()

    def remove(self, numbers: Collection[int]) -> None:
        """Removes these pictures, and all that depend on them."""
        if not (lost := {number for number in numbers if number in self}):
            return
        newest = next(reversed(self._references))
        for number in range(min(lost), newest + 1):
            if self._references.get(number) in lost:
                lost.add(number)
        for number in lost:
            del self._references[number]
