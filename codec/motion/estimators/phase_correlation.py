import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from codec.motion.estimators.base import Estimator, Field
from codec.motion.estimators.candidates import best_of
from codec.motion.search.context import SearchContext, SearchResults, luma_planes

_PEAKS = 3


class PhaseCorrelation(Estimator):
    """Tries the three highest peaks of the phase correlation around each block.

    Al-Mualla, Canagarajah and Bull 2002, 4.5. The window is twice the block's side, and edge
    pixels repeat where it leaves the picture.
    """

    ignores = frozenset({"references"})

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> Field:
        side, span = search_context.side, 2 * search_context.side
        current, previous = (
            fft.rfft2(sliding_window_view(padded, (span, span))[::side, ::side])
            for padded in (
                np.pad(plane, side // 2, "edge") for plane in luma_planes(search_context)[:2]
            )
        )
        product = previous * current.conj()
        surface = fft.irfft2(product / np.maximum(abs(product), 1e-9)).reshape(-1, span * span)
        peaks = np.argpartition(-surface, range(_PEAKS))[:, :_PEAKS]
        shifts = np.stack([peaks % span, peaks // span], axis=2)
        return best_of(
            search_context, search_results, 2 * (shifts - span * (shifts > side)), refine=True
        )
