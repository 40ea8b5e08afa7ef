"""What a way of packing must do."""

from abc import abstractmethod
from collections.abc import Sequence

from channel.method import Method


class Packing(Method):
    @abstractmethod
    def groups(self, segments: int) -> Sequence[Sequence[int]]:
        """Divides one picture's segments, in the order sent. A group is a packet if it fits."""
