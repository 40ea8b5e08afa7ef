"""Trials' rows, before their point's labels are put in front."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from codec.base.arrays import Records

# In the order stored. Either table has `ssim_y` only if it is asked for.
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
    "ssim_y": np.float64,
}
PICTURE_COLUMNS: dict[str, type] = {
    "trial": np.int64,
    "picture": np.int64,
    "psnr_y": np.float64,
    "mse_y": np.float64,
    "mse_u": np.float64,
    "mse_v": np.float64,
    "concealed_macroblocks": np.int64,
    "frozen": np.bool_,
    "ssim_y": np.float64,
}

Columns = dict[str, Any]


@dataclass(frozen=True)
class Rows:
    trials: range
    # What differs from trial to trial. One array is the cheapest for Ray to pass on.
    measured: Records
    # The other columns, each with the one value that the point gives it.
    constant: dict[str, float]
    # Indexed [trial, picture], if they are recorded.
    pictures: Records | None = None

    def __len__(self) -> int:
        return len(self.trials)

    def __getitem__(self, column: str) -> Any:
        """A value for each trial, or one for all."""
        if column == "trial":
            return np.arange(self.trials.start, self.trials.stop)
        return self.constant[column] if column in self.constant else self.measured[column]

    @property
    def columns(self) -> Columns:
        measured = {name: self.measured[name] for name in self.measured.dtype.names}
        return self.constant | measured | {"trial": self["trial"]}

    @property
    def picture_columns(self) -> Columns:
        assert self.pictures is not None
        trials, numbers = np.indices(self.pictures.shape).reshape(2, -1)
        measured = {name: self.pictures[name].ravel() for name in self.pictures.dtype.names}
        return measured | {"trial": self.trials.start + trials, "picture": numbers}
