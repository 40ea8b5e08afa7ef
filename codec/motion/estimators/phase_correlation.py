"""Motion estimation by phase correlation, in the frequency domain."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from codec.motion.estimators.base import Estimator, MotionField
from codec.motion.estimators.candidates import choose_best_candidates
from codec.motion.search.context import SearchContext, SearchResults, luma_planes

_PEAKS = 3


class PhaseCorrelation(Estimator):
    """Tries the three highest peaks of the phase correlation around each block as its vector.

    Al-Mualla, Canagarajah and Bull 2002, 4.5. The window is twice the block's side, and edge pixels
    repeat where it leaves the picture.
    """

    ignored_options = frozenset({"references"})

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> MotionField:
        side = search_context.side
        window_side = 2 * search_context.side
        current, previous = (
            fft.rfft2(sliding_window_view(padded, (window_side, window_side))[::side, ::side])
            for padded in (
                np.pad(plane, side // 2, "edge") for plane in luma_planes(search_context)[:2]
            )
        )
        cross_power = previous * current.conj()
        surface = fft.irfft2(cross_power / np.maximum(abs(cross_power), 1e-9)).reshape(
            -1, window_side * window_side
        )
        peaks = np.argpartition(-surface, range(_PEAKS))[:, :_PEAKS]
        shifts = np.stack([peaks % window_side, peaks // window_side], axis=2)
        # The correlation is circular, so a peak beyond the middle is a negative shift.
        candidates = 2 * (shifts - window_side * (shifts > side))
        return choose_best_candidates(search_context, search_results, candidates, refine=True)
