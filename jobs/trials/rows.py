"""A trial's row, before its point's labels are put in front."""

import numpy as np

ROW = np.dtype(
    [
        ("trial", np.int64),
        ("psnr_y", np.float64),
        ("mse_y", np.float64),
        ("mse_u", np.float64),
        ("mse_v", np.float64),
        ("kbps_source", np.float64),
        ("kbps_wire", np.float64),
        ("packets_sent", np.int64),
        ("packets_lost", np.int64),
        ("bits_sent", np.int64),
        ("bit_errors", np.int64),
        ("concealed_macroblocks", np.int64),
        ("frozen_pictures", np.int64),
        ("psnr_y_clean", np.float64),
    ]
)

COLUMNS: tuple[str, ...] = ROW.names or ()
