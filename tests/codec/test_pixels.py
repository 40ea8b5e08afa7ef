"""The pixel kernels against NumPy. Whole pictures are compared, so stray writes show."""

import numpy as np
import pytest
from numba import njit

from codec.pixels import blocks, differences, prediction
from codec.pixels.blocks import Place
from codec.quality import plane_errors
from codec.video.size import Size
from tests.support import reference

SIZE = Size(64, 48)
PLACES = [Place(x, y, *SIZE) for y in (0, 16, 32) for x in (0, 16, 32, 48)]


def picture(seed, extreme=False):
    random = np.random.default_rng(seed)
    choices = np.array([0, 255] if extreme else range(256), np.uint8)
    return random.choice(choices, SIZE.picture_bytes)


def from_python(step):
    return njit(lambda *arguments: step(*arguments))


@pytest.mark.parametrize("extreme", [False, True])
def test_prediction_inside_across_and_far_beyond_the_edge(extreme):
    predict, source = from_python(prediction.predict_macroblock), picture(1, extreme)
    near = [(vx, vy) for vx in range(-4, 5) for vy in range(-4, 5)]
    far = np.random.default_rng(2).integers(-150, 150, (60, 2)).tolist()
    for place in PLACES:
        for vx, vy in near + far + [(31, 31), (-32, -32), (-33, 33), (30, -31)]:
            ours, expected = picture(3), picture(3)
            predict(ours, source, place, vx, vy)
            reference.predict_macroblock(SIZE, expected, source, place.x, place.y, vx, vy)
            assert (ours == expected).all(), (place, vx, vy)


def test_residuals_are_added_to_the_right_block_and_clipped():
    position, add = from_python(blocks.block_position), from_python(blocks.add_residual)
    residuals = np.random.default_rng(0).integers(-256, 256, 6 * 64).astype(np.int16)
    ours, expected = picture(1), picture(1)
    y, cb, cr = SIZE.planes(expected)
    views = [y[16:24, 32:40], y[16:24, 40:48], y[24:32, 32:40], y[24:32, 40:48]]
    for block, view in enumerate([*views, cb[8:16, 16:24], cr[8:16, 16:24]]):
        add(ours, *position(Place(32, 16, *SIZE), block), residuals, 64 * block)
        view[:] = np.clip(view + residuals.reshape(6, 8, 8)[block], 0, 255)
    assert (ours == expected).all()


def test_fill():
    ours, expected = picture(1), picture(1)
    from_python(blocks.fill_macroblock)(ours, Place(48, 32, *SIZE), 77)
    y, cb, cr = SIZE.planes(expected)
    y[32:, 48:] = cb[16:, 24:] = cr[16:, 24:] = 77
    assert (ours == expected).all()


@pytest.mark.parametrize("extreme", [False, True])
def test_absolute_differences(extreme):
    first, second = picture(1, extreme), picture(2, extreme)
    one = SIZE.planes(first)[0][3:19, 5:21].astype(int)
    other = SIZE.planes(second)[0][20:36, 1:17]
    error = from_python(differences.absolute_error)(first, 3 * 64 + 5, second, 20 * 64 + 1, 64)
    assert error == np.abs(one - other).sum()
    deviation = from_python(differences.absolute_deviation)(first, 3 * 64 + 5, 64)
    assert deviation == np.abs(one - one.sum() // 256).sum()


@pytest.mark.parametrize("size", [Size(2, 2), Size(35, 17), Size(176, 144), Size(2048, 1152)])
def test_plane_errors_of_any_size_do_not_overflow(size):
    noise = np.random.default_rng(0).integers(0, 256, size.picture_bytes, np.uint8)
    source = np.full_like(noise, 255)
    pictures, errors = np.array([noise, 0 * noise, source]), np.empty((3, 3), np.int64)
    plane_errors(pictures, source, size.area, errors)
    expected = [[((255 - p.astype(int)) ** 2).sum() for p in size.planes(one)] for one in pictures]
    assert errors.tolist() == expected
