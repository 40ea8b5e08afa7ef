"""From the scores of pictures to the figures of rows. Arrays have a row a trial."""

import numpy as np

from codec.base.arrays import Flags, Floats, Integers
from codec.metrics.quality import psnr
from codec.metrics.scores import Scores
from codec.video.size import Size
from jobs.trials.rows import Columns

_PLANES = ("mse_y", "mse_u", "mse_v")


def trial_figures(scores: Scores, size: Size) -> Columns:
    pictures, totals = scores.errors.shape[1], scores.errors.sum(axis=1)
    runs = _runs(scores.frozen)
    counts = {
        "concealed_macroblocks": scores.concealed_macroblocks,
        "frozen_pictures": scores.frozen_pictures,
        "freezes": np.count_nonzero(runs == 1, axis=1),
        "longest_freeze": runs.max(axis=1),
    }
    return {
        "psnr_y": psnr(scores.errors[:, :, 0] / size.area).mean(axis=1),
        **dict(zip(_PLANES, (totals / (pictures * _areas(size))).T, strict=True)),
        "psnr_y_concealed": _mean_psnr_where_any(scores.holes[:, :, 0], scores.holes[:, :, 1]),
        **{name: count.astype(np.int32) for name, count in counts.items()},
        **({"ssim_y": scores.ssim.mean(axis=1)} if scores.ssim.size else {}),
    }


def picture_figures(scores: Scores, size: Size) -> Columns:
    errors = (scores.errors / _areas(size)).transpose(2, 0, 1)
    return {
        "psnr_y": psnr(errors[0]),
        **dict(zip(_PLANES, errors, strict=True)),
        "concealed_macroblocks": scores.holes[:, :, 2].astype(np.int32),
        "frozen": scores.frozen,
        **({"ssim_y": scores.ssim} if scores.ssim.size else {}),
    }


def _areas(size: Size) -> Integers:
    return np.array([size.area, size.chroma.area, size.chroma.area])


def _runs(flags: Flags) -> Integers:
    """How many in a row are set, up to each.

    >>> _runs(np.array([[1, 1, 0, 1]], bool))
    array([[1, 2, 0, 1]])
    """
    places = np.arange(1, flags.shape[1] + 1)
    runs: Integers = places - np.maximum.accumulate(places * ~flags, axis=1)
    return runs


def _mean_psnr_where_any(errors: Integers, pixels: Integers) -> Floats:
    """Over the pictures that have any such pixels; NaN for a trial in which none has."""
    decibels = np.where(pixels > 0, psnr(errors / np.maximum(pixels, 1)), 0)
    counts = np.count_nonzero(pixels, axis=1)
    means: Floats = decibels.sum(axis=1) / np.where(counts, counts, np.nan)
    return means
