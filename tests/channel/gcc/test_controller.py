"""The whole of GoogCC, steering a plain sender into a plain bottleneck."""

from collections import deque

import numpy as np
import pytest

from channel.control.gcc import Gcc
from channel.control.protocol import FACTS, NO_PROBE, SENT_PACKET, TARGETS
from channel.network.rules import NEVER
from tests.channel.gcc.steps import MS, SECOND, packets_of, record, run

GCC = Gcc.algorithm
DELAY_NS, QUEUE_NS, TICK_NS = 50 * MS, 300 * MS, 25 * MS
TICKS_PER_SECOND = SECOND // TICK_NS


def begun(now_ns, max_bitrate):
    facts = record(FACTS, start_bitrate=300e3, min_bitrate=30e3, max_bitrate=max_bitrate)
    facts.pacing_factor, facts.round_trip_ns = 1.1, 2 * DELAY_NS
    targets = record(TARGETS, bitrate=300e3, pacing_bitrate=330e3)
    call = record(GCC.state), facts, targets
    run(GCC.begin, *call, now_ns)
    return call


def targets_over(seconds, capacity_at, loss_at=lambda seconds: 0, first_ns=0, max_bitrate=2.5e6):
    """Returns the targets at each tick. The sender paces evenly, and probes with five packets."""
    random, rows, flying = np.random.default_rng(0), [], deque()
    _, facts, targets = call = begun(first_ns, max_bitrate)
    send_ns = link_ns = first_ns
    probe_packets = 0
    for tick in range(seconds * TICKS_PER_SECOND):
        now_ns, elapsed = targets.tick_ns, tick / TICKS_PER_SECOND
        while send_ns < now_ns:
            probe, bitrate = NO_PROBE, min(targets.bitrate, max_bitrate)
            if probe_packets < 5 * targets.probe_count:
                probe, probe_packets = probe_packets // 5, probe_packets + 1
                bitrate = targets.probes["bitrate"][probe]
            size, arrival_ns = max(round(bitrate * 0.005 / 8), 1200), NEVER
            if link_ns - send_ns < QUEUE_NS and random.random() >= loss_at(elapsed):
                link_ns = max(link_ns, send_ns) + round(8 * SECOND * size / capacity_at(elapsed))
                arrival_ns = link_ns + DELAY_NS
            flying.append((send_ns, arrival_ns, size, probe, 0, False))
            facts.in_flight_bytes += size
            run(GCC.note_sent, *call, send_ns, np.array([flying[-1]], SENT_PACKET)[0])
            send_ns += round(8 * SECOND * size / bitrate)
        heard = [place for place, packet in enumerate(flying) if packet[1] + DELAY_NS <= now_ns]
        if heard and tick % 2:
            report = np.array([flying.popleft() for _ in range(heard[-1] + 1)], SENT_PACKET)
            facts.in_flight_bytes -= report["wire_bytes"].sum()
            run(GCC.take_report, *call, now_ns, report)
        run(GCC.tick, *call, now_ns)
        rows.append(targets.copy())
    return np.array(rows, TARGETS).reshape(seconds, TICKS_PER_SECOND)


def test_it_probes_up_climbs_slowly_and_backs_off_at_once():
    targets = targets_over(
        50, lambda seconds: 1e6 if seconds < 20 else 2.5e6 if seconds < 45 else 6e5
    )
    bitrates = targets["bitrate"]
    assert bitrates[0, 12] > 800e3
    assert 0.8e6 < bitrates[2:20].min() < bitrates[2:20].max() < 1.2e6
    assert bitrates[25].max() < 1.6e6 < 2e6 < bitrates[44].min()
    assert bitrates[48].max() < 7e5
    assert targets["pacing_bitrate"] == pytest.approx(1.1 * bitrates)


def test_probes_reach_a_high_maximum_within_two_seconds():
    assert targets_over(2, lambda seconds: 1e9, max_bitrate=200e6)["bitrate"][-1, -1] > 190e6


def test_random_loss_brings_padding_but_no_collapse():
    targets = targets_over(30, lambda seconds: 4e6, lambda seconds: 0.15)
    assert 300e3 < targets["bitrate"][10:].mean() < 1.5e6
    assert targets["padding_bitrate"].any()


def test_an_outage_drops_pictures_and_the_rate_and_both_come_back():
    targets = targets_over(90, lambda seconds: 5e5, lambda seconds: 5 <= seconds < 30)
    assert targets["dropped_share"][9].min() > 0.5
    assert targets["bitrate"][29].max() == 30e3
    assert targets["bitrate"][-1].min() > 300e3 and not targets["dropped_share"][-1].any()


def test_it_does_not_matter_when_the_call_begins():
    link = 8, lambda seconds: 1e6, lambda seconds: 0.1
    early, late = (targets_over(*link, first_ns=first_ns) for first_ns in (-DELAY_NS, 999 * SECOND))
    assert (early["bitrate"] == late["bitrate"]).all()


def test_any_reports_leave_the_targets_sound():
    random = np.random.default_rng(0)
    _, facts, targets = call = begun(0, 200e6)
    now_ms = 0
    for _ in range(1000):
        count = random.choice([0, 1, 2, 30, 5000], p=[0.1, 0.3, 0.2, 0.39, 0.01])
        span_ms, jitter_ms = random.choice([0, 1, 300, 200_000], 2)
        sent_ms = now_ms + np.sort(random.uniform(0, span_ms, count))
        arrival_ms = sent_ms + random.uniform(0, jitter_ms, count)
        arrival_ms[random.random(count) < random.choice([0, 0.3, 1])] = np.nan
        probe = random.integers(NO_PROBE, targets.probe_count)
        packets = packets_of(sent_ms, arrival_ms, random.integers(20, 1500, count), probe)
        for packet in packets[:3]:
            run(GCC.note_sent, *call, packet["sent_ns"], packet)
        now_ms += span_ms
        facts.in_flight_bytes = random.integers(100_000)
        run(GCC.take_report, *call, now_ms * MS, packets)
        run(GCC.tick, *call, now_ms * MS)
        assert 30e3 <= targets.bitrate < np.inf
        assert 0 <= targets.padding_bitrate <= targets.bitrate and 0 <= targets.dropped_share < 1
