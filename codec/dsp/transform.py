"""The 8×8 discrete cosine transform (DCT), computed as two integer matrix products.

Integer arithmetic gives the same bits on every machine. The inverse meets the accuracy of IEEE 1180
(H.263, Annex A).
"""

import numpy as np

from codec.base.jit import inline
from codec.dsp.simd import Vector, clip, load, matrix_product

_frequency, _position = np.ogrid[:8, :8]
_weight = np.where(_frequency == 0, 1, np.sqrt(2))
# This is the orthonormal basis times √8 · 2¹⁴, so the two products have a gain of 2³¹.
_matrix = np.rint(2**14 * _weight * np.cos((2 * _position + 1) * _frequency * np.pi / 16))
# Frequencies 0 and 4 come out exact, and so often give a sample that ends in one half. Taking one
# off them rounds those towards zero, not always up: no bias builds up in a prediction loop, and
# the drift from FFmpeg's decoder falls by some 10 dB.
_matrix[::4] -= np.sign(_matrix[::4])
_BASIS = _matrix.astype(np.int32).ravel()
_TRANSPOSED = _matrix.T.astype(np.int32).ravel()


@inline
def _scale_down(block: Vector, bits: int) -> Vector:
    """Divides by 2 to the power of `bits`, and rounds to the nearest integer, halves up."""
    return (block + (1 << (bits - 1))) >> bits


@inline
def forward_transform(pixels: Vector) -> Vector:
    """Returns the DCT coefficients of 64 int32 samples within ±255, both in raster order."""
    rows = _scale_down(matrix_product(pixels, load(_TRANSPOSED, 0, 64)), 12)
    return _scale_down(matrix_product(load(_BASIS, 0, 64), rows), 19)


@inline
def inverse_transform(coefficients: Vector) -> Vector:
    """Returns the samples, from −256 to 255, of 64 int32 coefficients, both in raster order."""
    rows = _scale_down(matrix_product(coefficients, load(_BASIS, 0, 64)), 11)
    return clip(_scale_down(matrix_product(load(_TRANSPOSED, 0, 64), rows), 20), -256, 255)
