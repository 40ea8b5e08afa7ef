from collections.abc import Iterable, Sequence
from typing import ClassVar, Literal

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats
from codec.base.features import (
    NEEDS_ANOTHER_CODEC,
    Capability,
    Needs,
)
from codec.model.decoding import DisplayedPicture
from codec.model.macroblock import INTRA, LOST
from codec.resilience.descriptions.base import SideInformation
from codec.resilience.descriptions.recombine.base import (
    Chooser,
    Luma,
    Modes,
    Recombine,
    spatial_errors,
    temporal_errors,
)
from codec.resilience.descriptions.table import Ways

# A distortion D is sent as a byte: log₂(1 + D), in so many steps.
_STEPS = 16


class ErrorTracking(Recombine):
    """Takes the way with less distortion: its own, which is sent, plus its source's, as tracked.

    Yang 2012, (4.1) to (4.7). A subframe carries two bytes: the distortion of using it for the
    other phase, and for the other picture. If one is lost, the last that arrived stands in.
    """

    kind: Literal["error-tracking"] = "error-tracking"
    needs: ClassVar[Needs] = {Capability.MACROBLOCK_MODES: NEEDS_ANOTHER_CODEC}

    def side_bytes(self, macroblocks: int) -> int:
        return 2

    def judged(
        self, sources: Sequence[Bytes], decoded: Sequence[Iterable[DisplayedPicture]]
    ) -> Sequence[Iterable[Bytes]]:
        return [(shown.pixels for shown in decoding) for decoding in decoded]

    def describe(self, pair: Luma) -> Bytes:
        spatial, temporal = (
            each(pair).mean(axis=(2, 3)) for each in (spatial_errors, temporal_errors)
        )
        distortions = np.stack([spatial[:, ::-1], temporal[::-1]], axis=2)
        return np.asarray(np.minimum(np.rint(_STEPS * np.log2(1 + distortions)), 255), np.uint8)

    def chooser(self, receivers: int) -> Chooser:
        return Tracker(receivers)


class Tracker(Chooser):
    """Arrays are indexed [time, phase, receiver]."""

    def __init__(self, receivers: int) -> None:
        # D: how far each description's last subframe is thought to be from the sender's.
        self.distortions: Floats = np.zeros((2, 2, receivers))
        self._carried = np.zeros((2, 2, receivers, 2))
        self._last_shown = self.distortions[1]

    def prefers_time(self, side: SideInformation, modes: Modes) -> Flags:
        heard = 2 ** (side.data.reshape(self._carried.shape) / _STEPS) - 1
        self._carried = np.where(side.arrived.reshape(2, 2, -1, 1), heard, self._carried)
        # What arrives keeps its reference's error, (4.4), unless it is intra, (4.2).
        self._last_shown = self.distortions[1]
        self.distortions = self.distortions * ((modes != INTRA) & (modes != LOST)).any(axis=3)
        by_time = self._by_time(self.distortions)
        return np.broadcast_to((by_time < self._by_space())[..., np.newaxis], modes.shape)

    def note(self, ways: Ways, arrived: Flags) -> None:
        """A subframe that arrived in part takes the mean over its macroblocks."""
        spatial, temporal = ways.spatial.mean(axis=3), ways.temporal.mean(axis=3)
        own = self.distortions
        filled = own + spatial * (self._by_space() - own)
        again = self._carried[::-1, :, :, 1] + self._last_shown
        unfilled = 1 - arrived.mean(axis=3) - spatial - temporal
        self.distortions = (
            filled + temporal * (self._by_time(filled) - own) + unfilled * (again - own)
        )

    def _by_space(self) -> Floats:
        return self._carried[:, ::-1, :, 0] + self.distortions[:, ::-1]

    def _by_time(self, distortions: Floats) -> Floats:
        return self._carried[::-1, :, :, 1] + distortions[::-1]
