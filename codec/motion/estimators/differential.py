"""Differential (gradient-based) motion estimation."""

import numpy as np

from codec.base.arrays import Floats
from codec.motion.estimators.base import Estimator, MotionField
from codec.motion.estimators.candidates import choose_best_candidates
from codec.motion.search.context import SearchContext, SearchResults, luma_planes


class Differential(Estimator):
    """Fits each block's vector to the picture's spatial and temporal gradients, by least squares.

    Al-Mualla, Canagarajah and Bull 2002, 4.3. It works for motion of up to about three pixels. A
    block whose gradients all have one direction has no unique solution, and gets the zero vector.
    """

    ignored_options = frozenset({"criterion", "references"})

    def estimate(self, search_context: SearchContext, search_results: SearchResults) -> MotionField:
        current, previous = (plane.astype(float) for plane in luma_planes(search_context)[:2])
        gradient_y, gradient_x = (
            gradient[1:-1, 1:-1] for gradient in np.gradient(np.pad(current, 1, "edge"))
        )
        frame_difference = current - previous

        def block_sums(values: Floats) -> Floats:
            blocks: Floats = values.reshape(
                -1, search_context.side, search_context.columns, search_context.side
            ).sum((1, 3))
            return blocks.ravel()

        # These are the terms of each block's 2×2 normal equations, which Cramer's rule solves.
        xx = block_sums(gradient_x * gradient_x)
        xy = block_sums(gradient_x * gradient_y)
        yy = block_sums(gradient_y * gradient_y)
        xt = block_sums(gradient_x * frame_difference)
        yt = block_sums(gradient_y * frame_difference)
        determinant = xx * yy - xy * xy
        vectors = np.stack([yy * xt - xy * yt, xx * yt - xy * xt], axis=1)
        vectors /= np.where(determinant > 0, determinant, np.inf)[:, np.newaxis]
        precision = 1 if search_context.limits.half_pel else 2
        half_pel_vectors = np.rint(2 * vectors / precision).astype(np.int64) * precision
        return choose_best_candidates(
            search_context, search_results, half_pel_vectors[:, np.newaxis], refine=False
        )
