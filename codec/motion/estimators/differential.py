import numpy as np

from codec.base.arrays import Floats
from codec.motion.estimators.base import Estimator, Field
from codec.motion.estimators.candidates import best_of
from codec.motion.search.context import SearchContext, SearchResults, luma_planes


class Differential(Estimator):
    """Fits each block's vector to the picture's gradients, by least squares.

    Al-Mualla, Canagarajah and Bull 2002, 4.3. It holds up to about three pixels. A block whose
    gradients all lie one way has no single solution, and stays still.
    """

    ignores = frozenset({"criterion", "references"})

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> Field:
        current, previous = (plane.astype(float) for plane in luma_planes(search_context)[:2])
        down, across = (
            gradient[1:-1, 1:-1] for gradient in np.gradient(np.pad(current, 1, "edge"))
        )
        change = current - previous

        def sums(values: Floats) -> Floats:
            blocks: Floats = values.reshape(
                -1, search_context.side, search_context.columns, search_context.side
            ).sum((1, 3))
            return blocks.ravel()

        xx, xy, yy = sums(across * across), sums(across * down), sums(down * down)
        xt, yt = sums(across * change), sums(down * change)
        determinant = xx * yy - xy * xy
        vectors = np.stack([yy * xt - xy * yt, xx * yt - xy * xt], axis=1)
        vectors /= np.where(determinant > 0, determinant, np.inf)[:, np.newaxis]
        unit = 1 if search_context.limits.half_pel else 2
        halves = np.rint(2 * vectors / unit).astype(np.int64) * unit
        return best_of(search_context, search_results, halves[:, np.newaxis], refine=False)
