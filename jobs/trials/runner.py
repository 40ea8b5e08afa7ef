"""Runs a point's trials."""

from dataclasses import asdict

import numpy as np

from codec.arrays import Floats, Integers, Records
from codec.decoder.parsed_stream import Scores
from codec.descriptions.base import Several
from codec.feedback.base import Reporting
from codec.quality import psnr
from codec.video.clip import Clip
from jobs.trials.closed_loop import ClosedLoop
from jobs.trials.described import DescribedTrials
from jobs.trials.encoding import Encoding
from jobs.trials.point import Point
from jobs.trials.rows import BIT_COUNTS, MEASURED, MEASURED_IN_CALLS, MEASURED_WITH_BITS, Rows
from jobs.trials.single import SingleTrials

# Trials are drawn and scored in groups, of at most about this many packets, or bits that can flip.
_PACKETS_AT_ONCE = 250_000
_BITS_AT_ONCE = 50_000_000
# Under feedback they wait with their decoders, which hold about this many bytes of pictures.
_WAITING_BYTES = 20_000_000


class TrialRunner:
    def __init__(self, point: Point, encoding: Encoding, clip: Clip) -> None:
        self._clip = clip
        several = isinstance(point.settings.descriptions, Several)
        self._trials = (DescribedTrials if several else SingleTrials)(point, encoding, clip)
        sent, self._flips_bits = self._trials.sent, point.settings.channel.flips_bits
        self._clean = np.zeros(1, MEASURED_WITH_BITS if self._flips_bits else MEASURED)
        self._fill_scores(self._clean, self._trials.score(sent.unharmed(), np.arange(1)))
        self._constant = {
            "kbps_source": self._kbps(sent.stream_bits),
            "kbps_wire": self._kbps(sent.wire_bits),
            "packets_sent": sent.exposed_packets,
            "bits_sent": sent.exposed_bits,
            "psnr_y_clean": float(self._clean["psnr_y"][0]),
        } | dict.fromkeys(BIT_COUNTS, 0)
        self._group = _PACKETS_AT_ONCE // max(sent.places, len(clip.pictures))
        if self._flips_bits:
            self._group = min(self._group, _BITS_AT_ONCE // (sent.exposed_bits + 1))
        self._loop = None
        if isinstance(point.settings.feedback, Reporting):
            self._loop, form = ClosedLoop(point, encoding, clip), encoding.bitstream.format
            held = (form.references + form.spare_pictures + 6) * form.coded_size.picture_bytes
            self._group = _WAITING_BYTES // held

    def rows(self, trials: range) -> Rows:
        size = max(self._group, 1)
        groups = [trials[first : first + size] for first in range(0, len(trials), size)]
        return Rows(trials, np.concatenate([self._measure(g) for g in groups]), self._constant)

    def _measure(self, trials: range) -> Records:
        if self._loop:
            return self._measure_calls(self._loop, trials)
        received = self._trials.receive(trials)
        rows = self._clean.repeat(len(trials))
        rows["packets_lost"] = received.packets_lost
        if self._flips_bits:
            rows["bit_errors"], rows["packets_damaged"] = (
                received.bit_errors,
                received.packets_damaged,
            )
            rows["residual_bit_errors"] = [len(flips) for flips in received.flips]
        # A trial that comes to no harm is the clean decode.
        if len(hit := np.flatnonzero(received.packets_lost + received.packets_damaged)):
            damaged = rows[hit]
            self._fill_scores(damaged, self._trials.score(received, hit))
            rows[hit] = damaged
        return rows

    def _measure_calls(self, loop: ClosedLoop, trials: range) -> Records:
        rows = np.zeros(len(trials), MEASURED_IN_CALLS)
        for trial, call in loop.calls(trials):
            row = rows[trial - trials.start :][:1]
            self._fill_scores(row, call.finish())
            (sent, _, flips), counts = call.transcript(), asdict(call.link.traffic)
            row["kbps_source"], row["residual_bit_errors"] = sent.bitrate / 1000, len(flips)
            row["kbps_wire"] = self._kbps(counts.pop("wire_bits"))
            for name, count in counts.items():
                row[name] = count
        return rows

    def _kbps(self, bits: int) -> float:
        return float(bits * self._clip.rate / len(self._clip.pictures)) / 1000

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
