"""What GoogCC does while reports fail to come: the congestion window, and the back-off."""

import pytest

from channel.control.gcc import backoff, send_side, window
from tests.channel.gcc.steps import MS, SECOND, record, run


def window_after(round_trips_ms, *estimates):
    state = record(window.WINDOW)
    run(window.begin_window, state)
    for round_trip_ms in round_trips_ms:
        run(window.add_round_trip, state, round_trip_ms * MS)
    for estimate in estimates:
        run(window.resize_window, state, estimate)
    return state


def test_the_window_holds_the_shortest_recent_round_trip_and_350_ms():
    assert window_after([], 800e3).size_bytes == 0
    assert window_after([10, 50] + [90] * 31, 800e3).size_bytes == pytest.approx(40_000)
    assert window_after([50], 800e3, 400e3).size_bytes == pytest.approx(30_000)
    assert window_after([50], 30e3).size_bytes == 3000


@pytest.mark.parametrize(
    ("fills", "bitrate"),
    [
        ([0.9], 800e3),
        ([1.2, 1.6, 0.5], 800e3 * 0.95 * 0.9 * 1.05),
        ([2] * 50, 30e3),
        ([2] * 50 + [0.05], 800e3),
    ],
)
def test_pushback_goes_by_how_full_the_window_is(fills, bitrate):
    state = window_after([50], 800e3)
    for fill in fills:
        allowed = run(window.push_back, state, round(40_000 * fill), 800e3)
    assert allowed == pytest.approx(bitrate)


@pytest.mark.parametrize(
    ("sending_s", "silent_s", "bitrate"), [(2, 9, 1e6), (9, 5, 1e6 * 0.8**2), (60, 60, 30e3)]
)
def test_after_3_s_of_sending_unheard_each_second_takes_a_fifth(sending_s, silent_s, bitrate):
    state = record(send_side.SEND_SIDE)
    run(send_side.begin_send_side, state, 0, 1e6)
    for now_ns in range(0, silent_s * SECOND, 100 * MS):
        if now_ns < sending_s * SECOND:
            run(backoff.note_sending, state.backoff, now_ns)
        run(send_side.update_estimate, state, now_ns, 30e3)
    assert state.estimate == pytest.approx(bitrate)
    run(backoff.note_round_trip, state.backoff, silent_s * SECOND, 100 * MS)
    assert not run(backoff.is_overdue, state.backoff)
