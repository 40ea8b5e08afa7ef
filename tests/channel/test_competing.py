"""The flows that share the bottleneck, and CoDel, against arithmetic and published formulas."""

import numpy as np
import pytest

from channel.models.bernoulli import Bernoulli
from channel.network.capacity import Capacity
from channel.network.competing import Flow
from channel.network.rules import NEVER, PathRules
from channel.network.transmissions import DROPPED, FIRST_COMPETING, LOST
from tests.support.network import (
    MS,
    SECOND,
    Picture,
    call_of,
    chain,
    rate,
    schedule,
    throughput,
    waits_ms,
)


def tcp(delay_ms, start_seconds=0):
    return Flow("tcp", start_seconds * SECOND, NEVER, delay_ms * MS)


def alone(seconds, *flows, **route):
    """Returns the transmissions of flows beside a call that sends nothing."""
    pictures = [Picture([])] * seconds
    return call_of(pictures, schedule(seconds, 1000), competing=flows, **route).all_transmissions


class Periodic:
    """A channel that loses one packet in so many."""

    def __init__(self, period):
        self.period = period

    def losses(self, random, packets):
        return np.arange(1, packets + 1) % self.period == 0


@pytest.mark.parametrize("bitrate", [20e3, 400e3, 3e6])
def test_a_constant_flow_keeps_its_rate_from_its_start_to_its_stop(bitrate):
    copies = alone(10, Flow("constant", 2 * SECOND, 7 * SECOND, 0, bitrate), capacity=rate(1e7))
    assert 8 * copies["wire_bytes"].sum() == pytest.approx(5 * bitrate, rel=0.005)
    assert copies["sent_ns"][0] == 2 * SECOND and len(copies) >= 5000 / 20


def test_flows_share_a_full_queue_and_only_the_calls_own_drops_count():
    # Two flows of 400 kbit/s join the call's 800 from 5 s to 15 s, on a link of 1 Mbit/s.
    flows = [Flow("constant", 5001 * MS, 15 * SECOND, 0, each) for each in (394e3, 406e3)]
    route = {"capacity": rate(1e6), "path_rules": PathRules(queue_packets=20)}
    call = call_of(chain([960] * 2000), competing=flows, **route)
    passed = call.all_transmissions[call.all_transmissions["fate"] != DROPPED]
    shared = passed[(passed["left_ns"] > 6 * SECOND) & (passed["left_ns"] <= 15 * SECOND)]
    assert (np.diff(shared["left_ns"]) == 8000 * shared["wire_bytes"][1:]).all()
    # A full drop-tail queue favours some phases, so shares follow the offered rates only roughly.
    shares = np.bincount(shared["flow"])[[0, 2, 3]] / len(shared)
    assert shares == pytest.approx([0.5, 0.25, 0.25], abs=0.12)
    assert call.traffic.packets_dropped == 2000 - np.sum(passed["flow"] < FIRST_COMPETING) > 0


def test_other_flows_meet_the_channel_and_leave_the_call_its_own_losses():
    route = {"capacity": rate(1e7), "channel": Bernoulli(loss=0.1)}
    flows = [Flow("constant", 0, NEVER, 0, 2e6)]
    single, shared = (call_of(chain([960] * 2000), competing=each, **route) for each in ([], flows))
    assert (single.transmissions["fate"] == shared.transmissions["fate"]).all()
    others = shared.all_transmissions[shared.all_transmissions["flow"] == FIRST_COMPETING]
    is_lost = others["fate"] == LOST
    assert is_lost.mean() == pytest.approx(0.1, abs=0.02)
    assert (is_lost[:2000] != (single.transmissions["fate"] == LOST)).any()


@pytest.mark.parametrize(("bitrate", "delay_ms"), [(1e6, 50), (1e7, 20), (5e7, 50), (2e6, 0)])
def test_cubic_alone_fills_the_link_and_the_queue(bitrate, delay_ms):
    rules = PathRules(queue_bytes=round(bitrate / 8 * 0.1))
    copies = alone(60, tcp(delay_ms), capacity=rate(bitrate), path_rules=rules)
    assert throughput(copies, 10, 60) > 0.98 * bitrate
    assert waits_ms(copies, 10).max() > 85 and (copies["fate"] == DROPPED).mean() < 0.06


def rfc_9438_window(loss, round_trip):
    """The mean window of section 5.1, which is CUBIC's own or else Reno's."""
    cubic = (0.4 * 3.7 / (4 * 0.3)) ** 0.25 * (round_trip / loss) ** 0.75
    return max(cubic, np.sqrt(1.5 / loss))


@pytest.mark.parametrize(
    ("loss", "delay_ms"), [(1e-2, 50), (1e-3, 10), (1e-3, 200), (1e-4, 50), (1e-4, 150)]
)
def test_cubic_meets_its_throughput_formula(loss, delay_ms):
    round_trip = 2 * delay_ms / 1000
    window = rfc_9438_window(loss, round_trip)
    seconds = round(150 / loss / window * round_trip)
    ratios = []
    for channel in (Periodic(round(1 / loss)), Bernoulli(loss=loss)):
        copies = alone(seconds, tcp(delay_ms), capacity=rate(1e9), channel=channel)
        ratios.append(throughput(copies, seconds // 5, seconds) / 12_000 * round_trip / window)
    # The formula is for evenly spaced losses. It leaves out recovery and fast convergence.
    assert ratios == pytest.approx([1, 1], abs=0.25)


def test_two_cubic_flows_come_to_share_the_link():
    rules = PathRules(queue_bytes=125_000)
    copies = alone(200, tcp(25), tcp(25, 20), capacity=rate(1e7), path_rules=rules)
    first = throughput(copies[copies["flow"] == FIRST_COMPETING], 80, 200)
    assert first / throughput(copies, 80, 200) == pytest.approx(0.5, abs=0.1)


def test_tcp_comes_back_after_an_outage():
    capacity = Capacity.of_steps(np.array([0, 10, 15]) * SECOND, np.array([2e6, 0, 2e6]))
    copies = alone(40, tcp(25), capacity=capacity, path_rules=PathRules(queue_bytes=30_000))
    # It tries again after 1, 2 and 4 s.
    tries = copies["sent_ns"][(copies["sent_ns"] > 10.5 * SECOND)][:3] / SECOND
    assert tries == pytest.approx([11, 13, 17], abs=0.1)
    assert throughput(copies, 22, 40) > 0.95 * 2e6


@pytest.mark.parametrize("flows", [1, 4])
def test_codel_holds_its_target_where_drop_tail_stays_full(flows):
    medians = []
    for has_codel in (False, True):
        rules = PathRules(queue_bytes=750_000, has_codel=has_codel)
        copies = alone(60, *[tcp(10)] * flows, capacity=rate(2e7), path_rules=rules)
        medians.append(np.median(waits_ms(copies, 15)))
        assert throughput(copies, 15, 60) > 0.9 * 2e7
    assert medians[0] > 200 and 2 < medians[1] < 10


def test_codel_drops_ever_faster_by_its_control_law():
    # At twice the link's rate, the head has waited 5 ms after 10, and it stands for 100 more.
    rules = PathRules(has_codel=True)
    copies = alone(2, Flow("constant", 0, NEVER, 0, 24e7), capacity=rate(12e7), path_rules=rules)
    dropped = np.flatnonzero(copies["fate"] == DROPPED)[:30]
    expected_ms = 110 + np.append(0, np.cumsum(100 / np.sqrt(np.arange(1, 30))))
    assert copies["left_ns"][dropped - 1] / MS == pytest.approx(expected_ms, abs=0.2)
