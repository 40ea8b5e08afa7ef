"""GoogCC's throughput, capacity and AIMD, against arithmetic."""

import numpy as np
import pytest

from channel.control.gcc import aimd, capacity, throughput
from channel.control.gcc.overuse import NORMAL, OVERUSE, UNDERUSE
from tests.channel.gcc.steps import MS, packets_of, record, run


def measured(sent_ms, arrival_ms):
    state = record(throughput.THROUGHPUT)
    run(throughput.begin_throughput, state)
    for packet in packets_of(sent_ms, arrival_ms):
        run(throughput.add_to_throughput, state, packet)
    return run(throughput.measure_throughput, state), state.end - state.first


@pytest.mark.parametrize(
    ("count", "send_gap_ms", "arrival_gap_ms", "bitrate", "window"),
    [
        (9, 10, 10, 0, 9),
        (300, 5, 10, 800e3, 101),
        (300, 10, 5, 800e3, 201),
        (2000, 0.04, 0.04, 200e6, 500),
        (50, 100, 100, 80e3, 20),
        (50, 500, 500, 16e3, 11),
    ],
)
def test_throughput_is_the_slower_rate(count, send_gap_ms, arrival_gap_ms, bitrate, window):
    numbers = np.arange(count)
    result = measured(send_gap_ms * numbers, 1e4 + arrival_gap_ms * numbers)
    assert result == (pytest.approx(bitrate), window)


def test_throughput_overlooks_one_stall_but_not_two():
    sent = 10 * np.arange(41)
    once = sent + 200 * (sent > 100)
    assert measured(sent, once)[0] == pytest.approx(800e3)
    assert measured(sent, once + 200 * (sent > 200))[0] == pytest.approx(400e3)


def test_the_capacity_is_a_running_mean_until_the_link_changes():
    state = record(capacity.CAPACITY)
    run(capacity.reset_capacity, state)
    # Three deviations are 3 √(400 × 10⁶), or 60 kbit/s.
    for sample, mean in [(1e6, 1e6), (941e3, 997_050), (900e3, 900e3)]:
        run(capacity.add_overuse, state, sample)
        assert state.bitrate == pytest.approx(mean)
    for sample, mean in [(950e3, 900e3), (1e6, 0)]:
        run(capacity.forget_if_exceeded, state, sample)
        assert state.bitrate == mean


def steered(*reports):
    """Returns the rate after reports of (ms, usage, throughput), at a round trip of 100 ms."""
    state = record(aimd.AIMD)
    run(aimd.begin_aimd, state, 1e6, 30e3)
    for now_ms, usage, bitrate in reports:
        run(aimd.update_aimd, state, now_ms * MS, usage, float(bitrate), 100 * MS)
    return state.bitrate


def steady(first_ms, last_ms, bitrate):
    return [(now_ms, NORMAL, bitrate) for now_ms in range(first_ms, last_ms + 1, 50)]


def test_aimd_grows_by_8_percent_a_second_up_to_a_ceiling():
    assert steered(*steady(0, 3000, 1e6)) == pytest.approx(1_001_000 * 1.08**3, abs=30)
    assert steered(*steady(0, 9000, 1e6)) == 1.51e6
    assert steered((0, UNDERUSE, 1e6), (500, UNDERUSE, 1e6)) == 1e6


def test_aimd_cuts_once_in_a_round_trip_unless_the_throughput_has_halved():
    first = (0, OVERUSE, 1e6)
    assert steered(first, (50, OVERUSE, 800e3)) == 845e3
    assert steered(first, (100, OVERUSE, 800e3)) == 675e3
    assert steered(first, (50, OVERUSE, 400e3)) == 335e3
    assert steered((0, OVERUSE, 0)) == 500e3
    assert steered((0, OVERUSE, 1000)) == 30e3


def test_near_the_capacity_aimd_adds_a_packet_in_each_response_time():
    # A picture is three packets, and the response time is 0.4 s.
    step = 845e3 / 30 / 3 / 0.4
    assert steered((0, OVERUSE, 1e6), *steady(50, 550, 1e6)) == pytest.approx(
        845e3 + step / 2, abs=100
    )
