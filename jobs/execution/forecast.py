"""Estimates how much of a worker's time the rest of a run needs.

Points may differ in cost a thousandfold. So each point that has been timed is counted at its own
pace, and any other at that of the timed points with the same methods, scaled to its clip.
"""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple


class WorkLeft(NamedTuple):
    """The time that one worker would need for what remains."""

    seconds: float
    # False while some methods have not been timed. Their work is then left out of `seconds`.
    is_complete: bool


class _Item(NamedTuple):
    """A point's trials, or an encoding."""

    methods: Hashable
    # What its cost is taken to be proportional to, such as trials times pixels.
    size: int
    # Once it has been timed: the seconds that it needs in all, and those of them still to come.
    seconds: float | None = None
    seconds_left: float = 0.0


class _Sums:
    """The sums over all items with the same methods."""

    def __init__(self) -> None:
        self.untimed_size = 0
        self.timed_size = 0
        self.timed_seconds = 0.0


class Forecast:
    """Keeps running sums, so that an estimate costs the same however many points there are."""

    def __init__(self) -> None:
        self._items: dict[str, _Item] = {}
        self._sums: defaultdict[Hashable, _Sums] = defaultdict(_Sums)
        self._seconds_left = 0.0

    def add(self, name: str, methods: Hashable, size: int) -> None:
        """Adds a piece of work that has not been timed, unless it is known already."""
        if name not in self._items:
            self._items[name] = item = _Item(methods, size)
            self._count(item, 1)

    def update(self, name: str, seconds_spent: float, seconds_left: float) -> None:
        """Records what is now known of a piece of work."""
        old = self._items[name]
        self._items[name] = new = _Item(*old[:2], seconds_spent + seconds_left, seconds_left)
        self._count(old, -1)
        self._count(new, 1)

    def drop(self, name: str) -> None:
        """Forgets work that has been given up."""
        self._count(self._items[name], -1)
        self._items[name] = _Item(self._items[name].methods, 0)

    def left(self) -> WorkLeft:
        """Returns the estimate for the methods that have been timed."""
        seconds = self._seconds_left
        is_complete = True
        for sums in self._sums.values():
            if sums.timed_size:
                seconds += sums.untimed_size * sums.timed_seconds / sums.timed_size
            elif sums.untimed_size:
                is_complete = False
        return WorkLeft(max(seconds, 0.0), is_complete)

    def _count(self, item: _Item, sign: int) -> None:
        sums = self._sums[item.methods]
        if item.seconds is None:
            sums.untimed_size += sign * item.size
        else:
            sums.timed_size += sign * item.size
            sums.timed_seconds += sign * item.seconds
            self._seconds_left += sign * item.seconds_left
