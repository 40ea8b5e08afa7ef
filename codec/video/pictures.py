"""Defines the pictures of a clip: an array, or for a large clip a sequence that is read on demand.

Code that takes `Pictures` may only count, index, slice and iterate over them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from typing import Self, overload

import numpy as np

from codec.base.arrays import Bytes, frozen


class LazyPictures(ABC):
    """Pictures that are not in memory. Each is fetched, read-only, when it is asked for."""

    def __init__(self, numbers: Sequence[int]) -> None:
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[Bytes]:
        return map(self._fetch, self._numbers)

    @overload
    def __getitem__(self, index: int) -> Bytes: ...

    @overload
    def __getitem__(self, index: slice) -> Self: ...

    def __getitem__(self, index: int | slice) -> Bytes | Self:
        if not isinstance(index, slice):
            return self._fetch(self._numbers[index])
        part = copy(self)
        part._numbers = self._numbers[index]
        return part

    @abstractmethod
    def _fetch(self, number: int) -> Bytes:
        """Returns a picture by its number in whatever holds it."""


# Each picture is flat, with its Y, Cb and Cr planes end to end. An array is (pictures, bytes).
Pictures = Bytes | LazyPictures
Transform = Callable[[Bytes], Bytes]


def transformed(
    pictures: Pictures, transform: Transform, numbers: Sequence[int] | None = None
) -> Pictures:
    """Applies `transform` to the pictures with these numbers, or to all.

    Pictures that are in memory are transformed now, and others whenever they are read. `transform`
    must be picklable.
    """
    lazy = _Transformed(pictures, transform, range(len(pictures)) if numbers is None else numbers)
    if isinstance(pictures, LazyPictures):
        return lazy
    # A result may have no pixels, as the second column phase of a picture that is one pixel wide.
    result = np.empty((len(lazy), len(transform(pictures[0]))), np.uint8)
    for row, picture in zip(result, lazy, strict=True):
        row[:] = picture
    return frozen(result)


class _Transformed(LazyPictures):
    def __init__(self, pictures: Pictures, transform: Transform, numbers: Sequence[int]) -> None:
        super().__init__(numbers)
        self._pictures = pictures
        self._transform = transform

    def _fetch(self, number: int) -> Bytes:
        return frozen(np.ascontiguousarray(self._transform(self._pictures[number])))


class Lengthened(LazyPictures):
    """Pictures that go through the `stored` ones several times, for `count` in all.

    No picture is copied.
    """

    def __init__(self, stored: Pictures, count: int) -> None:
        super().__init__(range(count))
        self.stored = stored


class BackAndForth(Lengthened):
    """They run forwards and backwards, so that the motion has no cut. None comes twice running."""

    def _fetch(self, number: int) -> Bytes:
        last = len(self.stored) - 1
        picture: Bytes = self.stored[last - abs(last - number % max(2 * last, 1))]
        return picture


class Repeated(Lengthened):
    """They start again after the last, as those of a coded stream must."""

    def _fetch(self, number: int) -> Bytes:
        picture: Bytes = self.stored[number % len(self.stored)]
        return picture
