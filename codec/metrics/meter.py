"""Defines the interface of a metric that is measured only if a sweep asks for it."""

from abc import ABC, abstractmethod

from codec.base.arrays import Bytes, Floats
from codec.video.clip import Clip
from codec.video.size import Size


class Meter(ABC):
    """Measures a run of consecutive pictures, as each of several receivers displays them.

    The run may begin and end anywhere in the clip. A picture's value depends only on the source
    and on that one displayed picture, which is what lets scores be remembered and looked up.
    """

    @abstractmethod
    def __init__(self, source: Clip, receivers: int) -> None: ...

    @abstractmethod
    def add(self, number: int, original: Bytes, pictures: Bytes, padded: Size) -> None:
        """Takes what each receiver displays for the source's picture `number`, the `original`.

        `pictures` is (receivers, bytes). Each is flat 4:2:0, of the size `padded`.
        """

    @abstractmethod
    def finish(self) -> Floats:
        """Returns the values, indexed [receiver, picture added]. Call it once, at the end."""
