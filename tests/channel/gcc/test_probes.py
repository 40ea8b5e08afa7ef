"""When GoogCC probes, what it reads from a probe, and when it finds the sender idle."""

import numpy as np
import pytest

from channel.control.gcc import alr, probe_result, probing
from channel.control.protocol import FACTS, TARGETS
from tests.channel.gcc.steps import MS, SECOND, packets_of, record, run


def begun(max_bitrate=2.5e6):
    state, targets = record(probing.PROBING), record(TARGETS)
    facts = record(FACTS, start_bitrate=300e3, max_bitrate=max_bitrate)
    run(probing.begin_probing, state, facts, targets, 0)
    return state, targets


def probed(targets):
    return list(targets.probes["bitrate"][: targets.probe_count])


@pytest.mark.parametrize(
    ("max_bitrate", "bitrates"),
    [
        (400e3, [800e3, 800e3]),
        (1.5e6, [900e3, 1.8e6, 3e6]),
        (4e6, [900e3, 1.8e6, 3.6e6, 5e6]),
        (20e6, [900e3, 1.8e6, 3.6e6, 7.2e6, 14.4e6, 20e6]),
    ],
)
def test_probes_double_up_to_the_ceiling_while_they_succeed(max_bitrate, bitrates):
    state, targets = begun(max_bitrate)
    for _ in range(10):
        run(probing.follow_estimate, state, targets, 0, probed(targets)[-1], False)
    assert probed(targets) == bitrates
    assert targets.probes["least_bytes"][0] == round(bitrates[0] * 0.015 / 8)


@pytest.mark.parametrize(
    ("now_ms", "estimate", "is_congested", "count"),
    [
        (900, 1.3e6, False, 3),
        (900, 1.2e6, False, 2),
        (900, 1.3e6, True, 2),
        (1100, 1.3e6, False, 2),
    ],
)
def test_another_probe_needs_a_good_result_in_time(now_ms, estimate, is_congested, count):
    state, targets = begun()
    run(probing.expire_probe, state, now_ms * MS)
    run(probing.follow_estimate, state, targets, now_ms * MS, estimate, is_congested)
    assert targets.probe_count == count


@pytest.mark.parametrize(
    ("estimate", "seconds", "bitrates"), [(600e3, 4, [850e3]), (700e3, 4, []), (600e3, 9, [])]
)
def test_a_large_recent_drop_is_tested_once(estimate, seconds, bitrates):
    state, targets = begun()
    run(probing.expire_probe, state, 2 * SECOND)
    run(probing.follow_estimate, state, targets, 2 * SECOND, 1e6, False)
    run(probing.follow_estimate, state, targets, 3 * SECOND, estimate, False)
    for _ in range(2):
        run(probing.probe_after_drop, state, targets, seconds * SECOND)
    assert probed(targets)[2:] == bitrates


@pytest.mark.parametrize(
    ("count", "arrival_gap_ms", "bitrate"),
    [
        (4, 4, 2e6),
        (3, 4, 0),
        (5, 3, 2e6),
        (5, 4.2, 8e6 // 4.2),
        (5, 8, 950e3),
        (5, 1, 0),
        (5, 0, 0),
    ],
)
def test_the_result_of_a_probe_at_2_mbps(count, arrival_gap_ms, bitrate):
    state, (_, targets) = record(probe_result.CLUSTERS), begun()
    numbers = np.arange(count)
    for packet in packets_of(4 * numbers, 50 + arrival_gap_ms * numbers, probe=1):
        result = run(probe_result.add_probe_packet, state, targets, packet)
    assert result == pytest.approx(bitrate)


def test_alr_begins_and_ends_when_the_budget_says():
    state, limited = record(alr.ALR), []
    run(alr.begin_alr, state)
    # The budget gains 1000 bytes in each 10 ms, and holds 50,000.
    for index, wire_bytes in enumerate([300] * 100 + [1700] * 200):
        run(alr.spend_budget, state, 10 * index * MS, wire_bytes, 1e6)
        limited.append(state.is_limited)
        assert run(alr.check_recent_alr, state, 10 * index * MS) == any(limited)
    assert list(np.flatnonzero(np.diff(limited))) == [20_000 // 700, 99 + 80_000 // 700]
    assert not run(alr.check_recent_alr, state, 6 * SECOND)
