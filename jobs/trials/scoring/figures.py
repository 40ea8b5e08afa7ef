"""Computes result columns, such as PSNR, MSE and freezes, from the scores of pictures."""

import numpy as np

from codec.base.arrays import Flags, Floats, Integers
from codec.metrics.quality import psnr
from codec.metrics.scores import Scores
from codec.video.size import Size
from jobs.trials.rows import Columns

_MSE_COLUMNS = ("mse_y", "mse_u", "mse_v")


def trial_figures(scores: Scores, size: Size, scored: slice | Integers) -> Columns:
    """Returns the quality columns of the trial table, each with one value per trial.

    `psnr_y` is the mean of the pictures' luma PSNR in dB, and not the PSNR of their mean MSE. Only
    the `scored` pictures count in any column.
    """
    # The order of a sum follows the layout, which must not depend on the number of trials.
    scores = Scores(np.ascontiguousarray(scores.records[:, scored]))
    pictures = scores.errors.shape[1]
    total_errors = scores.errors.sum(axis=1)
    run_lengths = _run_lengths(scores.frozen)
    counts = {
        "concealed_macroblocks": scores.concealed_macroblocks,
        "frozen_pictures": scores.frozen_pictures,
        "freezes": np.count_nonzero(run_lengths == 1, axis=1),
        "longest_freeze": run_lengths.max(axis=1),
    }
    return {
        "psnr_y": psnr(scores.errors[:, :, 0] / size.area).mean(axis=1),
        **dict(zip(_MSE_COLUMNS, (total_errors / (pictures * _plane_areas(size))).T, strict=True)),
        "psnr_y_concealed": _mean_psnr_where_any(
            scores.concealed[:, :, 0], scores.concealed[:, :, 1]
        ),
        **{name: count.astype(np.int32) for name, count in counts.items()},
        **{name: values.mean(axis=1) for name, values in scores.further_metrics.items()},
    }


def picture_figures(scores: Scores, size: Size) -> Columns:
    """Returns the quality columns of the picture table, each indexed [trial, picture]."""
    errors = (scores.errors / _plane_areas(size)).transpose(2, 0, 1)
    return {
        "psnr_y": psnr(errors[0]),
        **dict(zip(_MSE_COLUMNS, errors, strict=True)),
        "concealed_macroblocks": scores.concealed[:, :, 2].astype(np.int32),
        "frozen": scores.frozen,
        **scores.further_metrics,
    }


def _plane_areas(size: Size) -> Integers:
    return np.array([size.area, size.chroma.area, size.chroma.area])


def _run_lengths(flags: Flags) -> Integers:
    """Returns, for each flag, the length of the run of set flags that ends there.

    >>> _run_lengths(np.array([[1, 1, 0, 1]], bool))
    array([[1, 2, 0, 1]])
    """
    positions = np.arange(1, flags.shape[1] + 1)
    run_lengths: Integers = positions - np.maximum.accumulate(positions * ~flags, axis=1)
    return run_lengths


def _mean_psnr_where_any(errors: Integers, pixels: Integers) -> Floats:
    """Returns each trial's mean PSNR over the pictures whose `pixels` is not zero, or else NaN.

    `errors` holds sums of squared errors over that many pixels. Both are indexed [trial, picture].
    """
    psnr_db = np.where(pixels > 0, psnr(errors / np.maximum(pixels, 1)), 0)
    counts = np.count_nonzero(pixels, axis=1)
    means: Floats = psnr_db.sum(axis=1) / np.where(counts, counts, np.nan)
    return means
