"""Runs a point's trials."""

import numpy as np

from channel.models.base import Flags
from codec.arrays import Floats, Integers, Records
from codec.decoder.parsed_stream import Scores
from codec.quality import psnr
from codec.video.clip import Clip
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point
from jobs.trials.rows import MEASURED, Rows

# Trials are drawn and scored in groups, of about this many packets in all.
_PACKETS_AT_ONCE = 250_000


class TrialRunner:
    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        self._point = point
        self._encoding = encoding
        self._clip = clip
        bitstream = encoding.bitstream
        self._transmission = point.transmission(bitstream)
        self._packets = self._transmission.exposed_packets
        self._clean = np.zeros(1, MEASURED)
        self._fill_scores(self._clean, self._decode(np.zeros((1, self._packets), np.bool_)))
        self._constant = {
            "kbps_source": bitstream.bitrate / 1000,
            "kbps_wire": bitstream.bitrate_of(self._transmission.wire_bytes) / 1000,
            "packets_sent": self._packets,
            "bits_sent": 8 * self._transmission.exposed_bytes,
            # A packet channel loses packets whole, and flips no bit.
            "bit_errors": 0,
            "psnr_y_clean": float(self._clean["psnr_y"][0]),
        }

    def rows(self, trials: range) -> Rows:
        size = max(_PACKETS_AT_ONCE // max(self._packets, len(self._clip.pictures)), 1)
        groups = [trials[first : first + size] for first in range(0, len(trials), size)]
        return Rows(trials, np.concatenate([self._measure(g) for g in groups]), self._constant)

    def _measure(self, trials: range) -> Records:
        lost = np.array([self._point.losses(trial, self._packets) for trial in trials])
        rows = self._clean.repeat(len(trials))
        rows["packets_lost"] = np.count_nonzero(lost, axis=1)
        # A trial that loses nothing is the clean decode.
        if (hit := rows["packets_lost"] > 0).any():
            damaged = rows[hit]
            self._fill_scores(damaged, self._decode(lost[hit]))
            rows[hit] = damaged
        return rows

    def _decode(self, lost: Flags) -> Scores:
        arrived = self._transmission.arrived(lost)
        settings = self._point.settings
        return self._encoding.parsed.score(
            arrived, self._clip, settings.decoder, settings.transport.loses_macroblocks
        )

    def _fill_scores(self, rows: Records, scores: Scores) -> None:
        size, pictures = self._clip.size, len(self._clip.pictures)
        rows["psnr_y"] = psnr(scores.errors[:, :, 0] / size.area).mean(axis=1)
        totals = scores.errors.sum(axis=1)
        rows["mse_y"] = totals[:, 0] / (pictures * size.area)
        rows["mse_u"] = totals[:, 1] / (pictures * size.chroma.area)
        rows["mse_v"] = totals[:, 2] / (pictures * size.chroma.area)
        rows["psnr_y_concealed"] = _mean_psnr_where_any(*scores.concealed_errors.transpose(2, 0, 1))
        rows["concealed_macroblocks"] = scores.concealed_macroblocks
        rows["frozen_pictures"] = scores.frozen_pictures


def _mean_psnr_where_any(errors: Integers, pixels: Integers) -> Floats:
    """Over the pictures that have any such pixels; NaN for a trial in which none has."""
    decibels = np.where(pixels > 0, psnr(errors / np.maximum(pixels, 1)), 0)
    counts = np.count_nonzero(pixels, axis=1)
    means: Floats = decibels.sum(axis=1) / np.where(counts, counts, np.nan)
    return means
