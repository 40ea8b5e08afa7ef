"""What a way to recombine must do.

The sender looks at a pair of pictures' luma, indexed [time, phase, row, column]. A subframe's side
information is wanted when that subframe is lost, so its neighbours carry it.
"""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from codec.base.arrays import Bytes, Flags
from codec.base.options import Options
from codec.model.decoding import DisplayedPicture
from codec.resilience.descriptions.base import SideInformation
from codec.resilience.descriptions.table import Ways

Luma = NDArray[np.int32]
Modes = NDArray[np.int8]


class Chooser:
    """The receivers' side, for one clip. Arrays are indexed as in `choose_ways`."""

    def prefers_time(self, side: SideInformation, modes: Modes) -> Flags:
        """Asked for each pair, with what its subframes carried, and their macroblocks' modes."""
        return np.zeros(modes.shape, np.bool_)

    def note(self, ways: Ways, arrived: Flags) -> None:
        """Told what was then done."""


class Recombine(Options):
    kind: str

    def side_bytes(self, macroblocks: int) -> int:
        return 0

    def judged(
        self, sources: Sequence[Bytes], decoded: Sequence[Iterable[DisplayedPicture]]
    ) -> Sequence[Iterable[Bytes]]:
        """Each description's subframes, as `describe` should see them."""
        return sources

    def describe(self, pair: Luma) -> Bytes:
        """What each subframe carries, indexed [time, phase, byte]."""
        return np.zeros((2, 2, 0), np.uint8)

    def chooser(self, receivers: int) -> Chooser:
        return Chooser()


class SpatialFirst(Recombine):
    """Takes the other columns whenever they arrived.

    Yang 2012, Table 3.1.
    """

    kind: Literal["spatial-first"] = "spatial-first"


def spatial_errors(pair: Luma) -> Luma:
    """Each pixel's squared error, if interpolated from the other phase."""
    padded = np.pad(pair, ((0, 0), (0, 0), (0, 0), (1, 1)), "edge")
    even = (padded[:, 1, :, :-2] + pair[:, 1] + 1) >> 1
    odd = (pair[:, 0] + padded[:, 0, :, 2:] + 1) >> 1
    errors: Luma = (np.stack([even, odd], axis=1) - pair) ** 2
    return errors


def temporal_errors(pair: Luma) -> Luma:
    """The same, if copied from the other picture."""
    errors: Luma = (pair[::-1] - pair) ** 2
    return errors
