"""The adaptive jitter buffer, against arithmetic and NumPy's fits."""

import numpy as np
import pytest

from channel.endpoints.receiver.line_fit import LINE, add_point
from channel.endpoints.rules import Repair, Retransmission
from channel.network.capacity import Capacity
from channel.network.rules import NEVER
from tests.support.network import MS, Picture, Scripted, call_of, chain, delayed, schedule

NACK = Repair(Retransmission(100))
# With no jitter at all, the buffer keeps its margin of 10 ms and its floor of 1 ms.
LEAST_MS = 11


def delays_ms(pictures, period_ms=40, **route):
    times = schedule(len(pictures), period_ms)._replace(is_adaptive=True)
    shown_ns = call_of(pictures, times, **route).pictures["shown_ns"]
    return np.where(shown_ns == NEVER, np.nan, (shown_ns - times.pictures["captured_ns"]) / MS)


def test_the_filter_fits_the_line_of_least_squares():
    random = np.random.default_rng(0)
    x = random.uniform(0, 100, 200)
    y = 3 * x - 20 + random.normal(0, 5, 200)
    line = np.array([(0, 0, 1e6, 1e6, 0)], LINE).view(np.recarray)[0]
    for point in zip(x, y, strict=True):
        add_point.py_func(line, *point, 25)
    assert (line.slope, line.offset) == pytest.approx(np.polyfit(x, y, 1), rel=1e-4)


def test_an_even_stream_is_held_the_least_and_its_first_picture_not_at_all():
    delays = delays_ms(chain([500] * 100), path_rules=delayed(30))
    assert delays[0] == 30 and delays[1:] == pytest.approx(30 + LEAST_MS, abs=0.01)


@pytest.mark.parametrize(("delay_ms", "added_ms"), [(50, 90), (150, 200)])
def test_three_retransmitted_pictures_add_most_of_a_round_trip_for_a_minute(delay_ms, added_ms):
    lost = Scripted(100, 200, 300, 400)
    delays = delays_ms(chain([500] * 2200), path_rules=delayed(delay_ms), repair=NACK, channel=lost)
    least = delay_ms + LEAST_MS
    assert delays[[90, 190, 290, 2100]] == pytest.approx(least, abs=0.01)
    # The hold grows only by how late a picture was, which may fall just short of its target.
    assert delays[[450, 1800]] == pytest.approx(least + added_ms, abs=1.5)


def test_it_leaves_time_for_the_largest_picture_to_pass_the_link():
    """Pictures take from 4 to 44 ms, and the hold grows until none is late."""
    sizes = np.random.default_rng(0).integers(460, 5460, 3000).tolist()
    link = Capacity.of_steps(np.array([0]), np.array([1e6]))
    assert delays_ms(chain(sizes), 50, capacity=link)[2000:] == pytest.approx(44, abs=1.5)


def test_noise_is_covered_but_for_30_ms_in_one_picture_of_a_hundred():
    path = delayed(200, jitter_ns=20 * MS, reorders=True)
    pictures = [Picture([(4000,)], is_key=True)] * 3000
    # A change of delay has √2 times the deviation of a delay.
    expected = 200 + 2.33 * 20 * 2**0.5 - 30 + 10
    assert np.nanmedian(delays_ms(pictures, path_rules=path)[1000:]) == pytest.approx(
        expected, abs=6
    )


def test_a_spike_of_delay_leaves_no_trace_and_a_lasting_change_is_followed():
    def delays_with(*steps):
        starts_ms, rates = zip((0, 1e9), *steps, strict=True)
        link = Capacity.of_steps(np.array(starts_ms) * MS, np.array(rates))
        return delays_ms(chain([460] * 2000), capacity=link)

    assert delays_with((20_000, 0), (20_500, 1e9))[600:] == pytest.approx(LEAST_MS, abs=0.5)
    # From then on the link just keeps up, so that the queue of 500 ms stays.
    standing = delays_with((20_000, 0), (20_500, 1e5))
    assert standing[520:640] == pytest.approx(540, abs=0.5)
    assert (standing[1000:] >= 540).all() and standing[1000:].max() < 540 + LEAST_MS + 1


def test_a_late_picture_is_dropped_only_if_a_later_one_does_not_need_it():
    layered = [Picture([(4000,)], (n - 2 + n % 2,) * (n > 0), n == 0, n % 2) for n in range(40)]
    route = {"path_rules": delayed(60), "repair": NACK, "channel": Scripted(20)}
    assert not np.isnan(delays_ms(chain([500] * 40), **route)).any()
    assert np.flatnonzero(np.isnan(delays_ms(layered, **route))).tolist() == [21, 23]
