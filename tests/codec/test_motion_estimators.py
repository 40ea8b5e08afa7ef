"""The open-loop estimators, and the measures of a comparison."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import map_coordinates

from codec.h263.syntax.tables import MVD
from codec.h263.syntax.vector_bits import count_vector_bits
from codec.motion.estimators import ESTIMATORS
from codec.motion.estimators.base import MotionField
from codec.motion.estimators.comparison import Comparison, Conditions
from codec.motion.estimators.compensation import displaced, overlapped
from tests.support.reference import predicted_block
from tests.support.video import QCIF, built_in, clip_of, panning

pytestmark = pytest.mark.slow


def field_of(name, clip, **conditions):
    return next(
        Comparison(clip, Conditions(**conditions), count_vector_bits).fields(ESTIMATORS[name])
    )


def shifted_noise(dx, dy):
    texture = np.random.default_rng(0).integers(0, 256, (200, 240))
    pictures = np.full((2, QCIF.picture_bytes), 128)
    for picture, (x, y) in zip(pictures, [(20, 20), (20 + dx, 20 + dy)], strict=True):
        picture[: QCIF.area] = texture[y : y + 144, x : x + 176].ravel()
    return clip_of(pictures)


@pytest.mark.parametrize(
    "name", ["differential", "pel-recursive", "pel-recursive-causal", "warping"]
)
def test_an_estimator_follows_a_slow_pan(name):
    field = field_of(name, panning(1, -1, 2), unrestricted=True)
    assert (np.median(field.vx), np.median(field.vy)) == (2, -2)


def test_phase_correlation_follows_a_fast_one():
    field = field_of("phase-correlation", shifted_noise(-7, 5), unrestricted=True)
    assert ((field.vx == -14) & (field.vy == 10)).all()


def test_differential_is_least_squares():
    clip = built_in(frames=2)
    field = field_of("differential", clip, half_pel=True, unrestricted=True)
    previous, current = (QCIF.planes(picture)[0].astype(float) for picture in clip.pictures)
    down, across = np.gradient(current)
    for row, column in np.ndindex(7, 9):
        block = np.s_[16 * row + 16 : 16 * row + 32, 16 * column + 16 : 16 * column + 32]
        slopes = np.stack([across[block].ravel(), down[block].ravel()], axis=1)
        vector = np.linalg.lstsq(slopes, (current - previous)[block].ravel())[0]
        assert [field.vx[row + 1, column + 1], field.vy[row + 1, column + 1]] == [
            *np.rint(2 * vector)
        ]


def random_field():
    vx, vy = np.random.default_rng(0).integers(-9, 9, (2, 3, 4))
    return MotionField(16, vx, vy, (vx > 0).astype(int))


EARLIER = np.random.default_rng(1).integers(0, 256, (2, 48, 64), np.uint8)


def test_warping_interpolates_between_nodes():
    field, (y, x) = random_field(), np.indices((48, 64))
    dx, dy = ESTIMATORS["warping"].per_pixel(field)
    nodes_x, nodes_y = (np.pad(values / 2, 1, "edge") for values in (field.vx, field.vy))
    nodes_x[:, [0, -1]] = nodes_y[[0, -1]] = 0
    mesh = [0, 8, 24, 40, 48], [0, 8, 24, 40, 56, 64]
    assert np.allclose(dx, RegularGridInterpolator(mesh, nodes_x)((y + 0.5, x + 0.5)))
    assert np.allclose(dy, RegularGridInterpolator(mesh, nodes_y)((y + 0.5, x + 0.5)))
    expected = map_coordinates(EARLIER[1], [y + dy, x + dx], float, order=1, mode="nearest")
    assert np.allclose(displaced(EARLIER, dx, dy, np.zeros((48, 64), int)), expected)


def test_overlap_is_a_sum_of_windowed_patches():
    field, total = random_field(), np.zeros((48 + 48, 64 + 48))
    ramp = (np.arange(16) + 0.5) / 16
    window = np.outer(*[np.concatenate([ramp, ramp[::-1]])] * 2)
    for row, column in np.ndindex(5, 6):
        vx, vy, age = (np.pad(values, 1, "edge")[row, column] for values in field[1:4])
        y, x = np.indices((32, 32)) + np.reshape(
            [16 * row - 24 + vy / 2, 16 * column - 24 + vx / 2], (2, 1, 1)
        )
        patch = map_coordinates(EARLIER[1 - age], [y, x], float, order=1, mode="nearest")
        total[16 * row : 16 * row + 32, 16 * column : 16 * column + 32] += window * patch
    assert np.allclose(overlapped(EARLIER, field), total[24:-24, 24:-24])


def test_the_measures_count_the_real_picture_and_h263s_bits():
    clip = built_in(frames=2, skip=4, resize="170x130")
    comparison = Comparison(clip, Conditions(half_pel=True), count_vector_bits)
    field, outcome = (
        next(comparison.fields(ESTIMATORS["diamond"])),
        comparison.measure(ESTIMATORS["diamond"]),
    )
    vectors, bits, prediction = (
        np.pad(np.dstack(field[1:3]), ((0, 0), (1, 1), (0, 0))),
        0,
        np.zeros((144, 176)),
    )
    for row, column in np.ndindex(9, 11):
        x, y, vector = 16 * column, 16 * row, vectors[row, column + 1]
        prediction[y : y + 16, x : x + 16] = predicted_block(
            comparison.planes[0], x, y, 16, *vector
        )
        near = [vectors[row, column], *(vectors[row - 1, column + 1 : column + 3] if row else [])]
        for difference in abs((vector - np.median(near, axis=0).astype(int) + 32) % 64 - 32):
            bits += len(MVD[difference]) + (difference > 0)
    error = np.mean((prediction[:130, :170] - clip.size.planes(clip.pictures[1])[0]) ** 2)
    assert outcome.psnr_y == pytest.approx(10 * np.log10(255**2 / error))
    assert outcome.vector_bits == bits
    least = next(comparison.fields(ESTIMATORS["full"])).errors
    assert outcome.true_minima == np.mean(field.errors <= least) < 1


def test_warping_and_overlap_beat_plain_blocks():
    clip = built_in(frames=5, skip=3)
    plain = Comparison(clip, Conditions(), count_vector_bits)
    blocks, warped = (plain.measure(ESTIMATORS[name]).psnr_y for name in ("full", "warping"))
    blended = (
        Comparison(clip, Conditions(overlapped=True), count_vector_bits)
        .measure(ESTIMATORS["full"])
        .psnr_y
    )
    assert min(warped, blended) > blocks + 0.3
