"""Tracks which pictures the receiver can decode, as far as the sender knows."""

from collections.abc import Collection

from codec.model.encoder import PictureControl, Recovery


class IntactPictures:
    """The pictures since the last key picture that were not lost, and depend on none that was."""

    def __init__(self, recovery: Recovery) -> None:
        self._recovery = recovery
        # This gives each picture's reference, and None for the key picture.
        self._references: dict[int, int | None] = {}
        # The intact pictures below this number have been acknowledged.
        self.reported = 0

    def __contains__(self, number: object) -> bool:
        return number in self._references

    def add(self, number: int, reference: int | None) -> None:
        """Adds the newest picture. Without a reference, it is a key picture."""
        if reference is None:
            self.clear()
        self._references[number] = reference

    def discard(self, number: int) -> None:
        """Forgets one picture, but none that depends on it."""
        self._references.pop(number, None)

    def clear(self) -> None:
        self._references.clear()

    def take_reports(self, control: PictureControl, held: Collection[int]) -> None:
        """Removes the pictures to avoid and all that depend on them.

        `held` are the pictures that the encoder could predict its next one from.
        """
        self.reported = max(self.reported, control.reported)
        for number in sorted(control.avoid):
            lost = self._with_dependants(number)
            is_any_left = any(each in self and each not in lost for each in held)
            if is_any_left or self._recovery != Recovery.LOSS_NOTIFICATION:
                for each in lost:
                    del self._references[each]

    def _with_dependants(self, first: int) -> set[int]:
        if first not in self:
            return set()
        found = {first}
        for number in range(first, next(reversed(self._references)) + 1):
            if self._references.get(number) in found:
                found.add(number)
        return found
