"""Defines the result columns, and the rows of a batch of trials before labels are added."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from codec.base.arrays import Floats, Records
from codec.metrics.catalogue import METRICS, PSNR
from codec.video.clip import Clip
from jobs.sweep.call_metrics import CALL_METRICS, KEY_REQUESTS, PACKET_COUNTS, STALLS

_FURTHER_METRICS = {metric.column: np.float64 for metric in METRICS.values() if metric is not PSNR}

# The columns are listed in their stored order. `ssim_y` and `vmaf` are there only if asked for.
COLUMNS: dict[str, type] = {
    "trial": np.int64,
    "psnr_y": np.float64,
    "mse_y": np.float64,
    "mse_u": np.float64,
    "mse_v": np.float64,
    "kbps_source": np.float64,
    "kbps_wire": np.float64,
    "packets_sent": np.int64,
    "packets_lost": np.int64,
    "bits_sent": np.int64,
    "bit_errors": np.int64,
    "concealed_macroblocks": np.int64,
    "frozen_pictures": np.int64,
    "psnr_y_clean": np.float64,
    "psnr_y_concealed": np.float64,
    "packets_damaged": np.int64,
    "residual_bit_errors": np.int64,
    "freezes": np.int64,
    "longest_freeze": np.int64,
    "packet_loss": np.float64,
    "kbps_parity": np.float64,
    "kbps_retransmitted": np.float64,
    "kbps_padding": np.float64,
    **_FURTHER_METRICS,
}
# `predictor` is a hash of the software, as only the predictions of one version may be mixed.
PREDICTION_COLUMNS: dict[str, type] = {
    name: kind for name, kind in COLUMNS.items() if name not in _FURTHER_METRICS
} | {"predictor": np.int64}
PICTURE_COLUMNS: dict[str, type] = {
    "trial": np.int64,
    "picture": np.int64,
    "psnr_y": np.float64,
    "mse_y": np.float64,
    "mse_u": np.float64,
    "mse_v": np.float64,
    "concealed_macroblocks": np.int64,
    "frozen": np.bool_,
    **_FURTHER_METRICS,
}

# Only a folder that has a point with a network has these. They are null for its other points.
CALL_COLUMNS: dict[str, type] = {
    name: np.int64 if metric in (STALLS, *PACKET_COUNTS, KEY_REQUESTS) else np.float64
    for name, metric in CALL_METRICS.items()
}
CALL_PICTURE_COLUMNS: dict[str, type] = {"delay_ms": np.float64}

Columns = dict[str, Any]


def kbps(bits: Any, clip: Clip) -> Any:
    """Returns the rate in kbit/s of so many bits, or of an array of counts, over a whole clip."""
    rate = clip.frame_rate
    return bits * float(rate.numerator) / (rate.denominator * len(clip.pictures)) / 1000


def packet_loss(columns: Columns) -> Floats:
    """Returns each trial's share of its packets that were lost, or NaN if it sent none."""
    sent = columns["packets_sent"]
    shares: Floats = columns["packets_lost"] / np.where(sent, sent, np.nan)
    return shares


@dataclass(frozen=True)
class Rows:
    """The results of a range of consecutive trials of one point."""

    trials: range
    # The columns that vary between trials, in one record array, which Ray passes on most cheaply.
    measured: Records
    # The other columns, each with the one value that the point gives it.
    constant: dict[str, float]
    # The results of each picture, indexed [trial, picture], if they are recorded.
    pictures: Records | None = None

    def __len__(self) -> int:
        return len(self.trials)

    def __getitem__(self, column: str) -> Any:
        """Returns a column: an array with a value for each trial, or one value for all."""
        if column == "trial":
            return np.arange(self.trials.start, self.trials.stop)
        return self.constant[column] if column in self.constant else self.measured[column]

    @property
    def are_predicted(self) -> bool:
        return "predictor" in self.constant

    @property
    def columns(self) -> Columns:
        """The columns of the trial table, by name."""
        measured = {name: self.measured[name] for name in self.measured.dtype.names}
        return self.constant | measured | {"trial": self["trial"]}

    @property
    def picture_columns(self) -> Columns:
        """The columns of the picture table, with a row for each picture of each trial."""
        assert self.pictures is not None
        trials, numbers = np.indices(self.pictures.shape).reshape(2, -1)
        measured = {name: self.pictures[name].ravel() for name in self.pictures.dtype.names}
        return measured | {"trial": self.trials.start + trials, "picture": numbers}
