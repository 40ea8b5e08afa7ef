"""The transform against SciPy's, by the procedure of IEEE 1180; the quantiser against H.263."""

import numpy as np
import pytest
from numba import njit
from scipy.fft import dctn, idctn

from codec.dsp.simd import load, store
from codec.dsp.transform import forward_transform, inverse_transform
from codec.h263.syntax.quantiser import dequantise


def on_blocks(step):
    @njit
    def loop(flat, *arguments):
        for start in range(0, flat.size, 64):
            store(flat, start, step(load(flat, start, 64), *arguments))
        return flat

    return lambda blocks, *rest: loop(blocks.astype(np.int32).ravel(), *rest).reshape(blocks.shape)


forward, inverse = on_blocks(forward_transform), on_blocks(inverse_transform)


def ieee_blocks(low, high):
    """The standard's own generator."""
    state, numbers = 1, []
    for _ in range(640_000):
        state = (state * 1103515245 + 12345) % 2**32
        numbers.append(int((state & 0x7FFFFFFE) / 0x7FFFFFFF * (low + high + 1)) - low)
    return np.reshape(numbers, (10_000, 8, 8))


def exactly(transform, blocks):
    return np.floor(transform(blocks, axes=(1, 2), norm="ortho") + 0.5)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("low", "high"), [(256, 255), (5, 5), (300, 300)])
def test_inverse_meets_ieee_1180(low, high, sign):
    coefficients = np.clip(exactly(dctn, sign * ieee_blocks(low, high)), -2048, 2047)
    error = inverse(coefficients) - np.clip(exactly(idctn, coefficients), -256, 255)
    assert np.abs(error).max() <= 1
    assert (error**2).mean(axis=0).max() <= 0.06
    assert (error**2).mean() <= 0.02
    assert np.abs(error.mean(axis=0)).max() <= 0.015
    assert abs(error.mean()) <= 0.0015


def test_zero_gives_zero():
    assert not inverse(np.zeros((1, 8, 8))).any()


def test_forward_is_within_rounding_even_at_the_extremes():
    signs = np.sign(idctn(np.eye(64).reshape(64, 8, 8), axes=(1, 2), norm="ortho"))
    noise = np.random.default_rng(0).integers(-255, 256, (500, 8, 8))
    blocks = np.concatenate([255 * signs, -255 * signs, noise])
    assert np.abs(forward(blocks) - dctn(blocks, axes=(1, 2), norm="ortho")).max() < 0.75


@pytest.mark.parametrize("intra", [False, True])
def test_what_each_level_stands_for(intra):
    from_levels, levels = on_blocks(dequantise), np.repeat(np.arange(-127, 128), 64).reshape(-1, 64)
    for qp in range(1, 32):
        restored = np.sign(levels) * (qp * (2 * abs(levels) + 1) - (qp % 2 == 0))
        restored = np.clip(restored, -2048, 2047)
        if intra:
            restored[:, 0] = 8 * levels[:, 0]
        assert (from_levels(levels, qp, intra) == restored).all()
