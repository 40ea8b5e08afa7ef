"""Implements the choice of filling by tracking each description's distortion at the receiver."""

from collections.abc import Iterable, Sequence
from typing import ClassVar, Literal

import numpy as np

from codec.base.arrays import Bytes, Flags, Floats
from codec.base.features import NEEDS_ANOTHER_CODEC, NEEDS_THE_LOOP, Capability, Condition, Needs
from codec.model.decoding import DisplayedPicture
from codec.model.macroblock import INTRA, LOST
from codec.resilience.descriptions.base import SideInformation
from codec.resilience.descriptions.fill_sources import FillSources
from codec.resilience.descriptions.recombine.base import (
    FillChooser,
    Luma,
    Modes,
    Recombine,
    spatial_errors,
    temporal_errors,
)
from codec.video.pictures import Pictures

# A distortion D is sent as one byte, which holds log₂(1 + D) times this factor.
_STEPS_PER_OCTAVE = 16


class ErrorTracking(Recombine):
    """Chooses the filling with less estimated distortion, including errors in its source.

    Yang 2012, (4.1) to (4.7). The estimate is the distortion of the filling itself, which the
    sender measures, plus the distortion of the source subframe, which the receiver tracks. Each
    subframe carries two bytes: the distortion of using it for the other phase, and for the other
    picture. If a subframe is lost, the last values that arrived in its description are used.
    """

    kind: Literal["error-tracking"] = "error-tracking"
    needs: ClassVar[Needs] = {
        Capability.MACROBLOCK_MODES: NEEDS_ANOTHER_CODEC,
        Condition.RECOMBINED_IN_LOOP: NEEDS_THE_LOOP,
    }

    def side_bytes(self, macroblocks: int) -> int:
        return 2

    def subframes_to_measure(
        self, sources: Sequence[Pictures], decoded: Sequence[Iterable[DisplayedPicture]]
    ) -> Sequence[Iterable[Bytes]]:
        return [(shown.pixels for shown in decoding) for decoding in decoded]

    def side_information_for(self, pair: Luma) -> Bytes:
        spatial = spatial_errors(pair).mean(axis=(2, 3))
        temporal = temporal_errors(pair).mean(axis=(2, 3))
        distortions = np.stack([spatial[:, ::-1], temporal[::-1]], axis=2)
        return np.asarray(
            np.minimum(np.rint(_STEPS_PER_OCTAVE * np.log2(1 + distortions)), 255), np.uint8
        )

    def chooser(self, receivers: int) -> FillChooser:
        return Tracker(receivers)


class Tracker(FillChooser):
    """Tracks each description's distortion, as a mean squared error, at every receiver.

    Its arrays are indexed [time, phase, receiver].
    """

    def __init__(self, receivers: int) -> None:
        # This is D, the estimated error of each description's last subframe against the sender's.
        self.distortions: Floats = np.zeros((2, 2, receivers))
        # These are the last distortions received. The last axis is spatial, then temporal.
        self._signalled = np.zeros((2, 2, receivers, 2))
        self._last_shown = self.distortions[1]

    def prefers_temporal(self, side: SideInformation, modes: Modes) -> Flags:
        received = 2 ** (side.data.reshape(self._signalled.shape) / _STEPS_PER_OCTAVE) - 1
        self._signalled = np.where(side.arrived.reshape(2, 2, -1, 1), received, self._signalled)
        self._last_shown = self.distortions[1]
        # A subframe that arrives inherits its reference's error, (4.4), unless it is intra, (4.2).
        self.distortions = self.distortions * ((modes != INTRA) & (modes != LOST)).any(axis=3)
        temporal = self._temporal_distortion(self.distortions)
        return np.broadcast_to(
            (temporal < self._spatial_distortion())[..., np.newaxis], modes.shape
        )

    def note(self, fill_sources: FillSources, arrived: Flags) -> None:
        """Updates the distortions for the filling that was chosen.

        A subframe that arrived only in part takes the mean over its macroblocks.
        """
        spatial_share = fill_sources.spatial.mean(axis=3)
        temporal_share = fill_sources.temporal.mean(axis=3)
        inherited = self.distortions
        after_spatial = inherited + spatial_share * (self._spatial_distortion() - inherited)
        if_repeated = self._signalled[::-1, :, :, 1] + self._last_shown
        unfilled_share = 1 - arrived.mean(axis=3) - spatial_share - temporal_share
        self.distortions = (
            after_spatial
            + temporal_share * (self._temporal_distortion(after_spatial) - inherited)
            + unfilled_share * (if_repeated - inherited)
        )

    def _spatial_distortion(self) -> Floats:
        """Returns each subframe's distortion if it is interpolated from the other phase."""
        return self._signalled[:, ::-1, :, 0] + self.distortions[:, ::-1]

    def _temporal_distortion(self, distortions: Floats) -> Floats:
        """Returns each subframe's distortion if it is copied from the other picture."""
        return self._signalled[::-1, :, :, 1] + distortions[::-1]
