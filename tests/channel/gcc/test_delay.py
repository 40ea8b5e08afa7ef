"""The parts of GoogCC that watch the delay, against arithmetic and NumPy."""

import numpy as np
import pytest

from channel.control.gcc import delays, groups, overuse, trendline
from channel.control.gcc.arrival_order import sort_by_arrival
from channel.control.gcc.overuse import NORMAL, OVERUSE, UNDERUSE
from tests.channel.gcc.steps import MS, SECOND, packets_of, record, run


def test_arrivals_are_sorted_stably_and_losses_left_out():
    random = np.random.default_rng(0)
    arrivals = np.where(random.random(200) < 0.2, np.nan, random.integers(50, size=200))
    order = np.zeros(200, np.int64)
    count = run(sort_by_arrival, packets_of(np.zeros(200), arrivals), order)
    assert count == np.isfinite(arrivals).sum()
    assert list(order[:count]) == list(np.argsort(arrivals, kind="stable")[:count])


def gaps_ms(sent_ms, arrival_ms):
    state = record(groups.GROUPS)
    return [
        (state.send_gap_ns / MS, state.arrival_gap_ns / MS)
        for sent, arrival in zip(sent_ms, arrival_ms, strict=True)
        if run(groups.add_to_groups, state, sent * MS, arrival * MS)
    ]


def test_gaps_lie_between_the_last_packets_of_bursts():
    sent = [0, 2, 5, 30, 31, 60, 64, 90]
    assert gaps_ms(sent, [50, 58, 66, 80, 88, 110, 130, 140]) == [(26, 22), (33, 42)]


def test_packets_that_a_stall_has_bunched_are_one_group():
    sent = [0, 20, 40, 60, 80, 100]
    assert gaps_ms(sent, [50, 110, 111, 112, 130, 150]) == [(60, 62), (20, 18)]


def test_an_overtaken_packet_is_passed_over():
    assert gaps_ms([0, 40, 20, 60], [50, 90, 100, 110]) == [(40, 40)]


def test_the_slope_is_that_of_least_squares_even_after_hours():
    random = np.random.default_rng(0)
    arrivals, changes = 1e7 + random.integers(1, 30, 50).cumsum(), random.normal(1, 3, 50)
    state = record(trendline.TRENDLINE)
    for point in zip(arrivals, changes, strict=True):
        run(trendline.add_to_trendline, state, *point)
    smoothed = np.convolve(changes.cumsum(), 0.1 * 0.9 ** np.arange(50))[:50]
    assert state.slope == pytest.approx(np.polyfit(arrivals[-20:], smoothed[-20:], 1)[0])


def detected(trends):
    """Returns the usages and the last threshold, for samples that are 10 ms apart."""
    state, usages = record(overuse.DETECTOR), []
    run(overuse.reset_detector, state)
    for index, trend in enumerate(trends):
        run(overuse.detect, state, 10.0 * (index + 1), 10.0, trend / 240, 60)
        usages.append(state.usage)
    return usages, state.threshold


def test_overuse_needs_two_samples_and_a_trend_that_is_not_falling():
    usages, _ = detected([20, 0, 22, 21, 21, 20, -20, 0])
    assert usages == [NORMAL] * 4 + [OVERUSE, OVERUSE, UNDERUSE, NORMAL]


@pytest.mark.parametrize(
    ("trend", "threshold"),
    [(20, 20 - 7.5 * 0.913**5), (-10, 10 + 2.5 * 0.61**5), (0, 6), (30, 12.5)],
)
def test_the_threshold_follows_the_trend_but_not_a_spike(trend, threshold):
    assert detected([trend] * 5)[1] == pytest.approx(threshold)


def test_a_queue_shows_as_it_grows_and_drains_and_is_forgotten_after_silence():
    state = record(delays.DELAYS)
    run(delays.begin_delays, state)

    def usage_after(first_ms, queues_ms):
        drained = 0
        for index, queue_ms in enumerate(queues_ms):
            sent_ns = (first_ms + 20 * index) * MS
            drained += run(
                delays.add_delay, state, sent_ns + SECOND, sent_ns, sent_ns + queue_ms * MS
            )
        return state.detector.usage, drained

    assert usage_after(0, [0] * 100) == (NORMAL, 0)
    assert usage_after(2000, range(0, 160, 4)) == (OVERUSE, 0)
    assert usage_after(2800, range(160, 0, -4)) == (UNDERUSE, 0)
    assert usage_after(3600, [0] * 100) == (NORMAL, 1)
    assert usage_after(5600, range(0, 160, 4)) == (OVERUSE, 0)
    assert usage_after(9000, [500]) == (NORMAL, 0)
