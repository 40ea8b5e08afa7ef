"""SSIM against scikit-image, above all on pictures where 32-bit floats are at their weakest."""

from itertools import product

import numpy as np
import pytest

from codec.metrics.similarity import SimilarityMeter
from codec.video.size import Size
from tests.support.similarity import TOLERANCE, wangs_ssim
from tests.support.video import QCIF, built_in, clip_of

# One window, a few, exactly one tile of them, one more each way, and several tiles.
SIZES = [Size(11, 11), Size(12, 40), Size(131, 23), Size(266, 74), Size(267, 75), Size(601, 13)]


def measure(pictures, source, padding=0):
    """The SSIM of each of `pictures`, whose rows are given this many more pixels."""
    height, width = source.shape
    padded = np.pad(pictures, [(0, 0), (0, 0), (0, padding)], constant_values=201)
    meter = SimilarityMeter(clip_of(source.reshape(1, -1), Size(width, height)), len(pictures))
    meter.add(0, source.ravel(), padded.reshape(len(pictures), -1), Size(width + padding, height))
    return meter.finish()[:, 0].tolist()


def check(pictures, source, padding=0):
    expected = [wangs_ssim(picture, source) for picture in pictures]
    assert measure(pictures, source, padding) == pytest.approx(expected, abs=TOLERANCE)


def patterns(size):
    rng = np.random.default_rng(0)
    y, x = np.indices((size.height, size.width))
    masks = [x < 0, x >= 0, x % 2, y % 2, (x + y) % 2, x < size.width // 2, x == 0]
    noise = rng.integers(0, 256, x.shape)
    return np.array([*(255 * mask for mask in masks), noise, noise % 2, 255 - noise % 16], np.uint8)


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_extreme_patterns(size):
    pictures = patterns(size)
    for source in pictures:
        check(pictures, source, padding=5)


def test_flat_against_flat_and_nearly_flat():
    noise = np.random.default_rng(0).integers(0, 2, (11, 11))
    pictures = np.array([level + noise * on for level in range(0, 255, 11) for on in (0, 1)])
    for level in range(0, 256, 15):
        check(pictures.astype(np.uint8), np.full((11, 11), level, np.uint8))


def test_flat_areas_far_from_the_level_of_their_tile():
    y, x = np.indices((21, 138))
    dots = (y % 11 == 5) & (x % 11 == 5)
    for elsewhere, level in product((x < 70, y == 5, dots), range(89, 256, 15)):
        pictures = np.array([np.where(elsewhere, 0, bright) for bright in (243, 250, 255)])
        check(pictures.astype(np.uint8), np.where(elsewhere, 255, level).astype(np.uint8))


def test_damaged_footage():
    source, later = (QCIF.planes(picture)[0] for picture in built_in(frames=8).pictures[::7])
    blocky = source[::8, ::8].repeat(8, axis=0).repeat(8, axis=1)
    concealed = source.copy()
    concealed[48:80, 32:128] = later[51:83, 27:123]
    check(np.array([later, blocky, concealed, np.full_like(source, 128), 255 - source]), source)


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_identical_pictures_give_exactly_one(size):
    for picture in patterns(size):
        assert measure(picture[None], picture, padding=3) == [1.0]


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_a_value_depends_only_on_its_two_pictures(size):
    pictures = patterns(size)
    source = pictures[-1]
    alone = [measure(picture[None], source)[0] for picture in pictures]
    assert measure(pictures, source, padding=7) == alone
    assert measure(pictures[::-1], source) == alone[::-1]
