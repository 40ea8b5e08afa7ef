"""The parts of the adaptive encoder that see no pixels."""

import numpy as np
import pytest

from codec.adaptation.bitrate_adjuster import adjust, measure_overshoot, new_adjuster
from codec.adaptation.frame_dropper import drops_next, fill_bucket, new_dropper
from codec.adaptation.ladder import first_step, size_ladder
from codec.adaptation.quality_scaler import add_drop, add_qp, new_scaler, steps_down
from codec.interface.real_time import QpThresholds
from codec.video.size import Size, parse_size


@pytest.mark.parametrize(
    "sizes",
    [
        "1920x1080 1280x720 960x540 640x360 480x270 320x180",
        "1440x1080 960x720 640x480 480x360 320x240",
        "352x288 264x216",
        "853x481 638x360 426x240 318x180",
        "176x144",
    ],
)
def test_the_sizes_are_those_of_a_browser(sizes):
    ladder = list(map(parse_size, sizes.split()))
    assert size_ladder(ladder[0]) == ladder


@pytest.mark.parametrize(
    ("height", "bitrate", "first_height"),
    [(720, 299e3, 180), (720, 300e3, 360), (720, 500e3, 720), (1080, 1e5, 270), (180, 1e4, 180)],
)
def test_a_slow_start_has_small_pictures(height, bitrate, first_height):
    ladder = size_ladder(Size(height * 16 // 9, height))
    assert ladder[first_step(ladder, bitrate)].height == first_height


def verdicts(qp_at, seconds, frame_rate=30):
    """Returns the steps down by the second at which they are asked for. A QP of None is a drop."""
    scaler, found = new_scaler(QpThresholds(29, 95)), {}
    for number in range(seconds * frame_rate):
        now = number / frame_rate
        if steps := steps_down(scaler, now):
            found[now] = steps
        if (qp := qp_at(number)) is None:
            add_drop(scaler)
        else:
            add_qp(scaler, float(qp), now)
    return found


def test_sizes_rise_quickly_until_one_has_been_too_large():
    assert verdicts(lambda _: 29, 7) == {2: -1, 4: -1, 6: -1}
    assert verdicts(lambda _: 30, 7) == verdicts(lambda _: 95, 7) == {}
    assert verdicts(lambda number: 96 if number < 60 else 29, 13) == {2: 1, 7: -1, 12: -1}


def test_a_verdict_needs_sixty_pictures():
    assert verdicts(lambda _: 96, 19, frame_rate=10) == {6: 1, 12: 1, 18: 1}


def test_the_quantiser_is_smoothed_over_two_seconds_down_and_ten_up():
    # The means pass 96 after 2 ln(40 / 4) = 4.6 s, and 30 after 10 ln(30 / 10) = 11 s.
    assert verdicts(lambda number: 100 if number else 60, 7) == {6: 1}
    assert verdicts(lambda number: 20 if number else 50, 13) == {12: -1}


def test_dropping_three_pictures_in_five_is_poor_quality():
    assert verdicts(lambda number: None if number % 5 < 3 else 50, 3) == {2: 1}
    assert verdicts(lambda number: None if number % 2 else 50, 9) == {}


def adjusted(relative_sizes, layers=(0,), shares=(1.0,), bitrate=1e6):
    """Returns the targets of an encoder whose pictures take these multiples of their share."""
    adjuster, targets = new_adjuster(30, shares), []
    for number in range(300):
        targets.append(adjust(adjuster, bitrate, number / 30))
        bits = relative_sizes[number % len(relative_sizes)] * targets[-1] / 30
        measure_overshoot(adjuster, bits, layers[number % len(layers)], number / 30)
    return np.array(targets) / bitrate


@pytest.mark.parametrize(
    ("relative_sizes", "share"),
    [([1], 1), ([0.5], 1), ([1.5], 1 / 1.5), ([3], 1 / 2), ([1.5, 0.5], 1), ([2, 2, 0, 0], 0.8)],
)
def test_the_target_makes_room_for_bits_that_would_queue(relative_sizes, share):
    targets = adjusted(relative_sizes)
    assert targets[:30] == pytest.approx(1 / 1.2)
    assert targets[-1] == pytest.approx(share, abs=0.01)


def test_a_base_layers_larger_pictures_are_no_overshoot():
    sizes, layers = [2.16, 0.6, 0.64, 0.6], (0, 2, 1, 2)
    assert adjusted(sizes, layers, (0.54, 0.7, 1.0))[-1] == pytest.approx(1)
    assert adjusted(sizes, layers)[-1] < 0.9


def test_a_low_target_is_not_lowered():
    assert set(adjusted([2], bitrate=20e3)) == {1}


def kept_by_dropper(sizes):
    """Returns which pictures are kept, of these sizes as multiples of their share of the rate."""
    dropper, kept = new_dropper(30, 300e3), []
    for number, size in enumerate(sizes):
        kept.append(not drops_next(dropper))
        if kept[-1]:
            fill_bucket(dropper, round(10e3 * size), number == 0)
    return np.array(kept)


@pytest.mark.parametrize("overshoot", [1.2, 2, 5])
def test_dropping_holds_an_encoder_to_its_target(overshoot):
    sizes = overshoot * np.random.default_rng(1).uniform(0.7, 1.3, 1800)
    kept = kept_by_dropper(sizes)
    assert (sizes * kept).mean() == pytest.approx(1, abs=0.03)
    assert np.diff(np.flatnonzero(kept)).max() <= 4 * overshoot


def test_a_key_picture_that_fits_the_bucket_costs_no_other():
    assert kept_by_dropper([14] + [1] * 99).all()
    assert not kept_by_dropper([30] + [1] * 99).all()
