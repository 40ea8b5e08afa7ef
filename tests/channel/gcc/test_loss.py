"""The parts of GoogCC that watch the loss, against NumPy and on links with a known loss."""

import numpy as np
import pytest

from channel.control.gcc import loss_based, loss_history, loss_model, loss_rule, rtcp
from channel.control.gcc.loss_based import DECREASING, DELAY_LIMITED, INCREASING
from tests.channel.gcc.steps import MS, SECOND, packets_of, record, run


def observations_of(bitrates, losses):
    ring = np.zeros(len(losses), loss_history.HISTORY["ring"].base)
    ring["bitrate"], ring["sent_bytes"], ring["lost_bytes"] = bitrates, 100, 100 * np.array(losses)
    return ring


def test_an_observation_spans_250_ms_and_forgives_a_late_packet():
    state = record(loss_history.HISTORY)
    run(loss_history.begin_history, state)
    run(
        loss_history.add_to_history,
        state,
        packets_of([0, 90, 90, 90], [50, np.nan, np.nan, 140]),
        4000,
    )
    assert not run(loss_history.close_observation, state)
    # Of the two that were sent at 90 ms, only the first has been reported before.
    run(loss_history.add_to_history, state, packets_of([90, 90, 250], [200, 210, 300]), 2000)
    assert run(loss_history.close_observation, state)
    assert state.ring[0].tolist() == (8 * 7000 / 0.25, 7000, 1000)
    run(loss_history.add_to_history, state, packets_of([500], [550]), 1000)
    assert run(loss_history.close_observation, state)
    assert state.ring[0].tolist()[1:] == (6300, 900)


@pytest.mark.parametrize(
    ("bitrates", "losses", "average"),
    [
        ([1, 1, 1], [0, 0.1, 0.5], 0.2),
        ([1, 4, 2, 5.9], [0, 0.1, 0.2, 0.5], 0.15),
        ([1, 4, 2, 6], [0, 0.1, 0.2, 0.5], 0.2),
        ([1] * 5, [1] * 5, 1),
    ],
)
def test_the_average_loss_omits_a_spike_unless_a_surge_caused_it(bitrates, losses, average):
    observations = observations_of(bitrates, losses)
    assert run(loss_history.average_loss, observations) == pytest.approx(average)


@pytest.mark.parametrize(("loss", "inherent"), [(0, 0.001), (0.04, 0.04), (0.4, 0.15)])
def test_newtons_steps_reach_the_observed_loss_within_limits(loss, inherent):
    observations, estimate = observations_of(500e3, [loss] * 5), 0.01
    for _ in range(30):
        estimate = run(loss_model.refine_inherent_loss, observations, 1e6, estimate)
    assert estimate == pytest.approx(inherent)


@pytest.mark.parametrize(("average", "bonus_share"), [(0.1, 50 / 51), (0.2, 0), (0.3, -50 / 51)])
def test_the_score_is_the_log_likelihood_and_a_bonus(average, bonus_share):
    losses, expected = np.array([0, 0.1, 0.4]), np.array([0.02, 0.02, 0.51])
    likelihood = 100 * (losses * np.log(expected) + (1 - losses) * np.log1p(-expected)).sum()
    bonus = 300 * bonus_share * (0.2 + 0.02 * np.log(1001))
    observations = observations_of([5e5, 1e6, 2e6], losses)
    assert run(loss_model.score, observations, 1e6, 0.02, average) == pytest.approx(
        likelihood + bonus
    )


def followed(loss_at, count=240):
    """Returns the estimates and phases of a sender that obeys them. The delay allows 2 Mbit/s."""
    state, bitrate, rows = record(loss_based.LOSS_BASED), 2e6, []
    run(loss_based.begin_loss_based, state)
    for index in range(count):
        loss = loss_at(index / 4, bitrate)
        sizes = np.round(bitrate / 32 * np.array([loss, 1 - loss]))
        packets = packets_of([250 * index, 250 * index + 250], [np.nan, 0], sizes)
        run(loss_history.add_to_history, state.history, packets, int(sizes.sum()))
        run(loss_based.update_loss_based, state, bitrate * (1 - loss), 2e6, 30e3, False)
        bitrate = state.estimate
        rows.append((bitrate, state.phase))
    return np.array(rows).T


def test_a_little_loss_at_any_rate_is_put_down_to_the_link():
    estimates, phases = followed(lambda seconds, bitrate: 0.04)
    assert estimates[-1] == 2e6 and phases[-1] == DELAY_LIMITED


def test_heavy_loss_holds_the_estimate_down_and_it_comes_back_with_padding():
    estimates, phases = followed(lambda seconds, bitrate: 0.15 * (seconds < 30))
    assert estimates[119] <= 100e3 / (0.15 - 0.05) * 1.001
    assert DECREASING in phases[:120] and INCREASING in phases[120:]
    assert estimates[-1] == 2e6 and phases[-1] == DELAY_LIMITED


def test_the_estimate_finds_a_policer_that_adds_no_delay():
    estimates, _ = followed(lambda seconds, bitrate: max(1 - 800e3 / bitrate, 0))
    assert np.median(estimates[40:]) == pytest.approx(800e3, rel=0.15)


def test_rtcp_tells_the_loss_and_the_round_trip_once_a_second():
    state, told = record(rtcp.RTCP), []
    run(rtcp.begin_rtcp, state, -SECOND // 2)
    for index, lost in enumerate([0, 3, 10, 0]):
        packets = packets_of(np.zeros(10), np.where(np.arange(10) < lost, np.nan, 0))
        run(rtcp.update_rtcp, state, index * SECOND // 2, packets, (80 + index) * MS + 1)
        told.append((256 * state.loss, state.round_trip_ns / MS))
    assert told == [(0, 200), (38, 81), (38, 81), (128, 83)]


@pytest.mark.parametrize(
    ("loss", "seconds", "estimate"),
    [(0, 1, 2e6), (0, 3, 1_081_000), (0.05, 1, 1e6), (0.25, 1, 875e3), (0.25, 7, 1e6)],
)
def test_the_old_rule_acts_once_on_a_report(loss, seconds, estimate):
    state, report, bitrate = record(loss_rule.LOSS_RULE), record(rtcp.RTCP, loss=loss), 1e6
    run(loss_rule.begin_loss_rule, state)
    for now_ns in (seconds * SECOND, seconds * SECOND + 500 * MS):
        bitrate = run(loss_rule.apply_loss_rule, state, report, now_ns, bitrate, 2e6)
    assert bitrate == pytest.approx(estimate)
