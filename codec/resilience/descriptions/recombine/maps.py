"""What the ways that send a bit for each macroblock share."""

from abc import abstractmethod

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats
from codec.resilience.descriptions.base import SideInformation
from codec.resilience.descriptions.recombine.base import Chooser, Luma, Modes, Recombine


class Mapping(Recombine):
    """A subframe's map travels with the other phase of its picture. Without it, space is chosen."""

    def side_bytes(self, macroblocks: int) -> int:
        return -(-macroblocks // 8)

    @abstractmethod
    def prefers_time(self, pair: Luma) -> Flags:
        """Indexed [time, phase, macroblock]."""

    def describe(self, pair: Luma) -> Bytes:
        return np.packbits(self.prefers_time(pair)[:, ::-1], axis=2)

    def chooser(self, receivers: int) -> Chooser:
        return _MapReader()


class _MapReader(Chooser):
    def prefers_time(self, side: SideInformation, modes: Modes) -> Flags:
        maps = np.unpackbits(
            side.data * side.arrived[..., np.newaxis], axis=2, count=modes.shape[-1]
        )
        return maps.view(np.bool_).reshape(modes.shape)[:, ::-1]


def by_macroblock(errors: Luma) -> Floats:
    """Means, over what each macroblock has of the subframe."""
    tops, lefts = (np.arange(0, length, 16) for length in errors.shape[2:])
    sums = np.add.reduceat(np.add.reduceat(errors, tops, axis=2), lefts, axis=3)
    areas = np.outer(np.diff(tops, append=errors.shape[2]), np.diff(lefts, append=errors.shape[3]))
    means: Floats = (sums / areas).reshape(2, 2, -1)
    return means
