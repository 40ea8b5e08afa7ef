"""Defines the interface of a packing."""

from abc import abstractmethod
from collections.abc import Sequence

from channel.method import Method


class Packing(Method):
    """A packing decides which of a picture's segments may share a packet."""

    @abstractmethod
    def groups(self, segments: int) -> Sequence[range]:
        """Divides the numbers of a picture's segments into groups, in the order sent.

        Each group becomes one packet if it fits in the MTU.
        """
