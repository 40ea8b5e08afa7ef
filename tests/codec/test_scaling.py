"""Scaling of flat pictures."""

import ctypes

import av.codec.codec
import numpy as np
import pytest

from codec.video.scaling import Scaler
from codec.video.size import Size

PAIRS = [(Size(352, 288), Size(264, 216)), (Size(83, 71), Size(37, 45)), (Size(9, 7), Size(4, 2))]
every_pair = pytest.mark.parametrize("sizes", [*PAIRS, *(pair[::-1] for pair in PAIRS)], ids=str)


def ramps(size):
    """Each plane is another linear function of the place in the picture."""
    planes = []
    for slope, (width, height) in zip((40, -30, 20), (size, size.chroma, size.chroma), strict=True):
        across, down = np.meshgrid(*((np.arange(side) + 0.5) / side for side in (width, height)))
        planes.append(120 + slope * (across - down / 2))
    return np.concatenate(planes, axis=None).round().astype(np.uint8)


@every_pair
def test_a_ramp_stays_a_ramp(sizes):
    source, target = sizes
    scale = Scaler(source, target)
    scaled = scale(ramps(source))
    scale(np.zeros(source.picture_bytes, np.uint8))
    # The outermost pixels are repeated, which bends the ramp by up to half a pixel's step.
    assert np.abs(scaled - ramps(target).astype(int)).max() <= 1 + 40 / min(*source, *target)


@every_pair
def test_vector_instructions_change_no_pixel(sizes):
    picture = np.random.default_rng(1).integers(0, 256, sizes[0].picture_bytes, np.uint8)
    force_cpu_flags = ctypes.CDLL(av.codec.codec.__file__).av_force_cpu_flags
    force_cpu_flags(0)
    try:
        plain = Scaler(*sizes)(picture)
    finally:
        force_cpu_flags(-1)
    assert np.array_equal(Scaler(*sizes)(picture), plain)


def test_equal_sizes_cost_no_copy():
    picture = ramps(size := Size(16, 16))
    assert Scaler(size, size)(picture) is picture
