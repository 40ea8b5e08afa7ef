"""Trials' rows, before their point's labels are put in front."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from codec.arrays import Records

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
}

# What differs from trial to trial. Ray passes a reply under 100 kB straight to the driver, at a
# fraction of the object store's cost, so it is kept small.
MEASURED = np.dtype(
    [(name, np.float64) for name in ("psnr_y", "mse_y", "mse_u", "mse_v", "psnr_y_concealed")]
    + [(name, np.int32) for name in ("packets_lost", "concealed_macroblocks", "frozen_pictures")]
)
BIT_COUNTS = ("bit_errors", "packets_damaged", "residual_bit_errors")
MEASURED_WITH_BITS = np.dtype(MEASURED.descr + [(name, np.int64) for name in BIT_COUNTS])
# Under feedback, each trial sends a stream of its own.
MEASURED_IN_CALLS = np.dtype(
    MEASURED_WITH_BITS.descr
    + [(name, COLUMNS[name]) for name in ("kbps_source", "kbps_wire", "packets_sent", "bits_sent")]
)


@dataclass(frozen=True)
class Rows:
    trials: range
    measured: Records
    # Any other columns, each with the one value that the point gives it.
    constant: dict[str, float]

    def __len__(self) -> int:
        return len(self.trials)

    def __getitem__(self, column: str) -> Any:
        """A value for each trial, or one for all."""
        if column == "trial":
            return np.arange(self.trials.start, self.trials.stop)
        return (
            self.measured[column] if column in self.measured.dtype.names else self.constant[column]
        )
