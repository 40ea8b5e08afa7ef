"""Holds the code shared by the rules that send a map with one bit per macroblock."""

from abc import abstractmethod

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats
from codec.resilience.descriptions.base import SideInformation
from codec.resilience.descriptions.recombine.base import FillChooser, Luma, Modes, Recombine


class MapRecombine(Recombine):
    """A rule in which the sender chooses the filling of each macroblock, and sends a bit map.

    A subframe's map travels with the other phase of its picture. If the map is lost, spatial
    filling is preferred.
    """

    def side_bytes(self, macroblocks: int) -> int:
        return -(-macroblocks // 8)

    @abstractmethod
    def prefers_temporal(self, pair: Luma) -> Flags:
        """Returns where temporal filling is preferred, indexed [time, phase, macroblock]."""

    def side_information_for(self, pair: Luma) -> Bytes:
        return np.packbits(self.prefers_temporal(pair)[:, ::-1], axis=2)

    def chooser(self, receivers: int) -> FillChooser:
        return _MapReader()


class _MapReader(FillChooser):
    """Unpacks the maps that arrived. A lost map reads as zeros, which mean spatial filling."""

    def prefers_temporal(self, side: SideInformation, modes: Modes) -> Flags:
        maps = np.unpackbits(
            side.data * side.arrived[..., np.newaxis], axis=2, count=modes.shape[-1]
        )
        return maps.view(np.bool_).reshape(modes.shape)[:, ::-1]


def macroblock_means(errors: Luma) -> Floats:
    """Returns the mean of `errors` in each macroblock, indexed [time, phase, macroblock].

    A macroblock at the edge of the subframe is averaged over only the pixels that it has.
    """
    tops, lefts = (np.arange(0, length, 16) for length in errors.shape[2:])
    sums = np.add.reduceat(np.add.reduceat(errors, tops, axis=2), lefts, axis=3)
    areas = np.outer(np.diff(tops, append=errors.shape[2]), np.diff(lefts, append=errors.shape[3]))
    means: Floats = (sums / areas).reshape(2, 2, -1)
    return means
