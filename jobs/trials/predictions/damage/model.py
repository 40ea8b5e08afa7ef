"""Predicts the scores of pictures from the segments that arrived, by what the probes showed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from codec.base.arrays import Flags, Floats, Integers
from codec.dsp.lanes import LANES
from codec.metrics.scores import Scores
from jobs.trials.predictions.damage.propagation import Tables, propagate


@dataclass(frozen=True)
class DamageModel:
    """How losses damage one stream under one receiver. Pictures count in display order."""

    tables: Tables
    macroblocks_per_picture: int
    # These are the segments that are of no use without a header in another, and those others.
    headed: Integers
    headers: Integers
    # A lost reference spoils B pictures. Each entry has the two, and the energy that the loss adds.
    spoilt: Sequence[tuple[int, int, float]]
    # The pictures whose loss makes a library's decoder drop the following ones too. For each that
    # it drops, this has how far the error's energy has grown since the loss.
    dropped: Mapping[int, Floats]

    def scores(self, arrived: Flags, clean: Scores) -> Scores:
        """Predicts the luma errors, concealed macroblocks and freezes of the trials in `arrived`.

        That is indexed [trial, segment]. The other scores stay those of the `clean` decode.
        """
        trials, segments = arrived.shape
        pictures, cells = self.tables.cells.shape
        groups = -(-trials // LANES)
        # Spare lanes lose nothing, and no lane loses the segment after the last.
        is_lost = np.zeros((groups * LANES, segments + 1), np.int8)
        np.subtract(arrived, 1, out=is_lost[:trials, :-1], dtype=np.int8)
        is_lost[:, self.headed] |= is_lost[:, self.headers]
        masks = is_lost.reshape(groups, LANES, -1).transpose(0, 2, 1).reshape(groups, -1)
        energies_by_lane = np.empty((groups, pictures * LANES), np.float32)
        concealed_by_lane = np.empty(energies_by_lane.shape, np.int32)
        room = np.empty((2, cells * LANES), np.float32)
        for group, mask in enumerate(masks):
            propagate(self.tables, room, mask, energies_by_lane[group], concealed_by_lane[group])
        # These are indexed [picture, trial].
        energies, concealed = (
            each.reshape(groups, pictures, LANES).transpose(1, 0, 2).reshape(pictures, -1)
            for each in (energies_by_lane, concealed_by_lane)
        )
        is_wholly_lost = concealed == self.macroblocks_per_picture
        for reference, number, energy in self.spoilt:
            energies[number] += energy * is_wholly_lost[reference]
        for number, growth in self.dropped.items():
            following = slice(number + 1, number + 1 + len(growth))
            hit = is_wholly_lost[number]
            energies[following, hit] = np.maximum(energies[number, hit] + growth[:, np.newaxis], 0)
            concealed[following, hit] = self.macroblocks_per_picture
        scores = clean.rows(np.zeros(trials, np.int64))
        scores.errors[:, :, 0] += energies.T[:trials].astype(np.int64)
        scores.concealed[:, :, 2] = concealed.T[:trials]
        scores.frozen[:] |= concealed.T[:trials] == self.macroblocks_per_picture
        return scores
