"""Defines the interface of a rule that chooses between spatial and temporal filling.

The sender computes side information from the luma of a pair of pictures, indexed [time, phase, row,
column]. The side information about a subframe is needed when that subframe is lost, so the
neighbouring subframes carry it.
"""

from collections.abc import Iterable, Sequence
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from codec.base.arrays import Bytes, Flags
from codec.base.features import CANNOT_WORK_WITH, NEEDS_AN_ENCODER, Capability, Needs
from codec.base.options import Options
from codec.model.decoding import DisplayedPicture
from codec.resilience.descriptions.base import SideInformation
from codec.resilience.descriptions.fill_sources import FillSources
from codec.video.pictures import Pictures

Luma = NDArray[np.int32]
Modes = NDArray[np.int8]


class FillChooser:
    """The receivers' part of a rule, which holds their state for one clip.

    Arrays are indexed [time, phase, receiver, macroblock], as in `choose_fill_sources`. This base
    class always prefers spatial filling.
    """

    def prefers_temporal(self, side: SideInformation, modes: Modes) -> Flags:
        """Returns, for each macroblock, whether temporal filling is preferred to spatial.

        It is called once for each pair of pictures, with the side information that the pair's
        subframes carried and the modes of their macroblocks.
        """
        return np.zeros(modes.shape, np.bool_)

    def note(self, fill_sources: FillSources, arrived: Flags) -> None:
        """Records how the pair's lost macroblocks are filled."""


class Recombine(Options):
    """A rule for choosing between spatial and temporal filling, with its side information."""

    kind: str
    needs: ClassVar[Needs] = {
        Capability.ENCODER: NEEDS_AN_ENCODER,
        Capability.MACROBLOCK_ENCODER: CANNOT_WORK_WITH,
    }

    def side_bytes(self, macroblocks: int) -> int:
        """Returns the bytes of side information in a subframe of this many macroblocks."""
        return 0

    def subframes_to_measure(
        self, sources: Sequence[Pictures], decoded: Sequence[Iterable[DisplayedPicture]]
    ) -> Sequence[Iterable[Bytes]]:
        """Returns each description's subframes, source or decoded, for `side_information_for`."""
        return sources

    def side_information_for(self, pair: Luma) -> Bytes:
        """Returns the side information that each subframe carries, indexed [time, phase, byte]."""
        return np.zeros((2, 2, 0), np.uint8)

    def chooser(self, receivers: int) -> FillChooser:
        """Returns the receivers' part of the rule, for one new clip."""
        return FillChooser()


class SpatialFirst(Recombine):
    """Interpolates from the picture's other columns whenever they arrived.

    Yang 2012, Table 3.1.
    """

    kind: Literal["spatial-first"] = "spatial-first"


def spatial_errors(pair: Luma) -> Luma:
    """Returns each pixel's squared error if it is interpolated from the other phase."""
    padded = np.pad(pair, ((0, 0), (0, 0), (0, 0), (1, 1)), "edge")
    even = (padded[:, 1, :, :-2] + pair[:, 1] + 1) >> 1
    odd = (pair[:, 0] + padded[:, 0, :, 2:] + 1) >> 1
    errors: Luma = (np.stack([even, odd], axis=1) - pair) ** 2
    return errors


def temporal_errors(pair: Luma) -> Luma:
    """Returns each pixel's squared error if it is copied from the other picture of the pair."""
    errors: Luma = (pair[::-1] - pair) ** 2
    return errors
