"""Each vector primitive against NumPy, on random and extreme values."""

import numpy as np
import pytest
from numba import njit

from codec.dsp import simd as v
from codec.dsp.scratch import scratch

TYPES = [np.uint8, np.int16, np.uint16, np.int32]


def values(dtype, count=80, seed=0):
    limits = np.iinfo(dtype)
    array = np.random.default_rng(seed).integers(limits.min, limits.max, count, dtype, True)
    array[3::7], array[4::7], array[5::7] = limits.min, limits.max, 0
    return array


@njit
def arithmetic(a, b, out):
    x, y = v.load(a, 3, 16), v.load(b, 5, 16)
    v.store(out[0], 1, x + y)
    v.store(out[1], 1, x - y)
    v.store(out[2], 1, x * y)
    v.store(out[3], 1, (x + 7) >> 2)
    v.store(out[4], 1, v.clip(x, 10, 200))
    return v.total(x), v.nonzero_lanes(x)


@pytest.mark.parametrize("dtype", TYPES)
def test_arithmetic(dtype):
    a, b, out = values(dtype), values(dtype, seed=1), np.full((5, 18), 99, dtype)
    total, nonzero = arithmetic(a, b, out)
    x, y = a[3:19], b[5:21]
    assert (out[:, 1:17] == [x + y, x - y, x * y, (x + 7) >> 2, np.clip(x, 10, 200)]).all()
    assert (out[:, [0, 17]] == 99).all()
    assert total == x.sum(dtype=dtype)
    assert nonzero == sum(1 << lane for lane in range(16) if x[lane])


@pytest.mark.parametrize("given", TYPES)
def test_convert(given):
    @njit
    def convert(a, narrow, middle, broad):
        v.store(narrow, 0, v.convert(v.load(a, 0, 32), np.uint8))
        v.store(middle, 0, v.convert(v.load(a, 0, 32), np.int16))
        v.store(broad, 0, v.convert(v.load(a, 0, 32), np.int32))

    a, outputs = values(given, 32), [np.empty(32, t) for t in (np.uint8, np.int16, np.int32)]
    convert(a, *outputs)
    assert all((out == a.astype(out.dtype)).all() for out in outputs)


def test_rectangles_and_joining():
    load_rows, store_rows = v.rectangle(8, 4)

    @njit
    def move(plane, out):
        store_rows(out, 13, 11, load_rows(plane, 2, 10))
        v.store(out, 100, v.join(v.load(plane, 20, 4), v.load(plane, 3, 4)))

    plane, out, expected = values(np.uint8), np.zeros(110, np.uint8), np.zeros((10, 11))
    move(plane, out)
    expected[1:9, 2:6], expected[9, 1:9] = (
        plane.reshape(8, 10)[:, 2:6],
        [*plane[20:24], *plane[3:7]],
    )
    assert (out == expected.ravel()).all()


def test_blocks():
    order = np.random.default_rng(0).permutation(64)
    permute = v.permutation(order)

    @njit
    def blocks(plane, other, out):
        block, private = v.load_block(plane, 13, 11), scratch(64, np.int32)
        v.store(private, 0, v.repeat(-5, np.int32, 64))
        v.store(out[0], 0, block)
        v.store(out[1], 0, abs(block))
        v.store(out[2], 0, permute(block))
        v.store(out[3], 0, v.matrix_product(block, v.load(other, 0, 64)))
        v.store(out[4], 0, v.load(private, 0, 64))
        return v.nonzero_lanes(block)

    plane, other, out = values(np.int32, 110), values(np.int32, 64, 1), np.empty((5, 64), np.int32)
    nonzero = blocks(plane, other, out)
    block = plane.reshape(10, 11)[1:9, 2:10]
    flat, product = block.ravel(), block @ other.reshape(8, 8)
    assert (out == [flat, np.abs(flat), flat[order], product.ravel(), np.full(64, -5)]).all()
    assert nonzero % 2**64 == sum(1 << lane for lane in range(64) if flat[lane])


@njit
def in_floating_point(a, b, out):
    x = v.convert(v.load(a, 0, 8), np.float32)
    y = v.convert(v.load(b, 0, 8), np.float32)
    v.store(out[0], 0, (x * 0.1 + y) / (x * y - 0.3))
    v.store(out[1], 0, v.multiply_add(x, 0.1, y))
    v.store(out[2], 0, v.multiply_add(x, x, y))
    v.store(out[3], 0, v.square_root(x * x + y * y))


@pytest.mark.parametrize("dtype", TYPES)
def test_floating_point_lanes_round_as_single_numbers_do(dtype):
    a, b, out = values(dtype), values(dtype, seed=1), np.zeros((4, 8), np.float32)
    in_floating_point(a, b, out)
    x, y = a[:8].astype(np.float32), b[:8].astype(np.float32)
    assert out[0].tolist() == ((x * 0.1 + y) / (x * y - 0.3)).tolist()
    assert out[3].tolist() == np.sqrt(x * x + y * y).tolist()
    for found, factor in zip(out[1:3], (np.float32(0.1), x), strict=True):
        fused = (x.astype(float) * factor + y).astype(np.float32)
        assert found.tolist() in (fused.tolist(), (x * factor + y).tolist())
