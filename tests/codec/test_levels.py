"""Choosing levels, against the printed tables and brute force."""

from itertools import product

import numpy as np
import pytest
from numba import njit

from codec.h263.encoder.levels import Quantiser, round_levels, search_levels
from codec.h263.syntax import tables

pytestmark = pytest.mark.slow


@njit
def chosen(coefficients, quantiser, trellis, levels):
    if trellis:
        return search_levels(coefficients, quantiser, levels, 0)
    return round_levels(coefficients, quantiser, levels, 0)


def gain_of(levels, coefficients, quantiser):
    table, bits = (tables.TCOEF, tables.INTRA_TCOEF)[quantiser.table], 0
    positions = np.flatnonzero(levels)
    for position, run in zip(
        positions, np.diff(positions, prepend=quantiser.first - 1) - 1, strict=True
    ):
        words = table.get((int(position == positions[-1]), run), "").split()
        size = abs(levels[position])
        bits += len(words[size - 1]) + 1 if size <= len(words) else 22 + 11 * (size > 127)
    restored = 2 * quantiser.qp * levels.astype(int) + np.sign(levels) * quantiser.offset
    wanted = coefficients.astype(int)
    return (wanted**2 - (wanted - restored) ** 2).sum() - quantiser.lagrange * bits


QUANTISERS = [
    Quantiser(8, 7, -4, 127, 0, 0, 0.85 * 64),
    Quantiser(5, 5, 0, 127, 1, 0, 0.85 * 25),
    Quantiser(3, 0, 2, 1023, 0, 1, 0.85 * 9),
]


@pytest.mark.parametrize("quantiser", QUANTISERS)
def test_plain_rounding_for_every_value(quantiser):
    levels = np.empty(64, np.int16)
    for coefficients in np.arange(-2048, 2048, dtype=np.int16).reshape(64, 64):
        gain = chosen(coefficients, quantiser, False, levels)
        sizes = (abs(coefficients) + quantiser.bias) // (2 * quantiser.qp)
        expected = np.sign(coefficients) * np.clip(sizes, 0, quantiser.largest)
        expected[: quantiser.first] = 0
        assert (levels == expected).all()
        assert gain == pytest.approx(gain_of(levels, coefficients, quantiser))


@pytest.mark.parametrize("quantiser", QUANTISERS)
def test_the_trellis_gains_what_it_says_and_nearly_always_the_most(quantiser):
    random, levels, ours, best = np.random.default_rng(0), np.empty(64, np.int16), [], []
    for _ in range(150):
        coefficients, positions = (
            np.zeros(64, np.int16),
            quantiser.first + random.choice(30, 4, False),
        )
        coefficients[positions] = random.laplace(0, 4 * quantiser.qp, 4)
        ours.append(chosen(coefficients, quantiser, True, levels))
        assert ours[-1] == pytest.approx(gain_of(levels, coefficients, quantiser))
        below = np.maximum(
            (abs(coefficients[positions]) - quantiser.offset) // (2 * quantiser.qp), 0
        )
        gains = []
        for sizes in product(*({0, size, size + 1} for size in below)):
            levels[positions] = np.sign(coefficients[positions]) * sizes
            gains.append(gain_of(levels, coefficients, quantiser))
        best.append(max(gains))
    assert np.mean(np.array(ours) > np.array(best) - 1e-6) > 0.9
    assert sum(ours) > 0.995 * sum(best)
