"""Whole calls under a controller, with an encoder that makes just what it is asked for."""

import numpy as np
import pytest

from channel.call.call import Call
from channel.control.gcc import Gcc
from channel.control.nada import Nada
from channel.endpoints.headers import Packets
from channel.fec.erasure import Erasure
from channel.framing import RtpPayload
from channel.models.bernoulli import Bernoulli
from channel.network.capacity import Capacity
from channel.network.competing import Flow
from channel.network.rules import NEVER
from channel.network.transmissions import CALL, FIRST_COMPETING
from channel.transport import Transport
from tests.support.network import (
    MS,
    SECOND,
    delayed,
    random_of,
    rate,
    steered_call,
    steered_route,
    throughput,
    waits_ms,
)

# These share the loop's compiled code.
pytestmark = pytest.mark.xdist_group("gcc")
GCC = Gcc()
RFC_8867 = {"start": 150_000, "min": 150_000, "max": 1_500_000}
CONTROLLERS = [Gcc, pytest.param(Nada, marks=pytest.mark.slow)]


def steps(*pairs):
    seconds, bitrates = np.transpose(pairs)
    return Capacity.of_steps((seconds * SECOND).astype(np.int64), bitrates)


def test_a_call_begins_with_probes_at_three_and_six_times_its_rate():
    record, _ = steered_call(steered_route(GCC, 2, capacity=rate(1e6)))
    copies = record.transmissions
    # As in Chromium, each is a small packet of padding and then four more, at the probe's rate.
    firsts = np.flatnonzero(copies["wire_bytes"] == 62 + 255)[:2]
    assert firsts.tolist() == [0, 5] and copies["is_padding"][firsts].all()
    for first, bitrate in zip(firsts, (900e3, 1800e3), strict=True):
        probe = copies[first : first + 5]
        lasted_ns = probe["sent_ns"][-1] - probe["sent_ns"][0]
        assert 8e9 * probe["wire_bytes"][:-1].sum() / lasted_ns == pytest.approx(bitrate, rel=1e-3)
    assert record.target_bitrates[0] == 300e3 and 800e3 < record.target_bitrates[8] < 1e6


def test_gcc_climbs_and_backs_off_at_the_pace_of_a_browser():
    route = steered_route(GCC, 70, capacity=steps((0, 1e6), (40, 2.5e6), (60, 6e5)))
    for trial in range(3):
        targets = steered_call(route, trial)[0].target_bitrates
        # It grows by 8 % a second at most, and first has to leave the capacity that it knew.
        assert 8 < np.argmax(targets[1200:] > 2e6) / 30 < 20
        assert 0.3 < np.argmax(targets[1800:] < 6e5) / 30 < 3.5


@pytest.mark.parametrize(("loss", "n", "k"), [(0, 0, 0), (0.08, 0, 0), (0.02, 5, 4), (0, 3, 1)])
def test_video_repair_and_headers_together_keep_to_the_target(loss, n, k):
    fec = {"fec": Erasure(n=n, k=k)} if n else {}
    transport = Transport(framing=RtpPayload(), protect_first=0, **fec)
    held = Gcc(min=1_000_000, max=1_000_000)
    route = steered_route(held, 30, transport=transport, channel=Bernoulli(loss=loss))
    record, pictures = steered_call(route)
    traffic = record.traffic
    useful_bits = traffic.wire_bits - traffic.padding_bits
    assert useful_bits / 30 == pytest.approx(1e6, rel=0.05)
    share = 1 - (traffic.parity_bits + traffic.resent_bits) / useful_bits
    video = np.mean([each.video_bitrate for each in pictures])
    assert video == pytest.approx(1e6 * share * (1 - 62 / 1238), rel=0.02)
    assert traffic.wire_bits == 8 * record.transmissions["wire_bytes"].sum()
    padding = record.transmissions[record.transmissions["is_padding"]]
    assert traffic.padding_bits == 8 * padding["wire_bytes"].sum()
    assert traffic.packets_retransmitted == record.transmissions["is_resent"].sum()


def test_an_outage_drops_every_second_picture_and_the_call_recovers():
    route = steered_route(GCC, 40, capacity=steps((0, 1e6), (10, 0), (13, 1e6)))
    record, pictures = steered_call(route)
    is_dropped = np.array([each.is_dropped for each in pictures])
    assert not is_dropped[:300].any() and not is_dropped[600:].any()
    assert is_dropped[360:390].tolist() == [True, False] * 15 or is_dropped[390:420].sum() >= 10
    assert record.target_bitrates[-1] > 2 * record.target_bitrates.min()


def test_gcc_pads_to_find_its_way_up_from_a_loss_limit_if_the_encoder_leaves_room():
    route = steered_route(GCC, 60, capacity=rate(1e6), channel=Bernoulli(loss=0.12))
    record, _ = steered_call(route, effort=0.8)
    copies = record.transmissions
    padding = copies[copies["is_padding"] & (copies["sent_ns"] > 2 * SECOND)]
    assert len(padding) > 20
    kbits = np.bincount(copies["sent_ns"] // SECOND, 8 * copies["wire_bytes"])[2:60]
    assert (kbits < 1.25 * record.target_bitrates.reshape(60, 30).max(axis=1)[2:]).all()


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_calls_share_a_link_and_leave_its_queue_short(controller):
    flows = [Flow("video", 0, NEVER, 50 * MS), Flow("video", 0, 60 * SECOND, 50 * MS)]
    route = steered_route(controller(**RFC_8867), 120, capacity=rate(2.4e6), competing=flows)
    copies = steered_call(route)[0].all_transmissions
    own, first, second = (copies[copies["flow"] == n] for n in (CALL, *FIRST_COMPETING + np.r_[:2]))
    shares = [throughput(each, 30, 60) for each in (own, first, second)]
    assert shares == pytest.approx([750e3] * 3, rel=0.35) and sum(shares) > 0.85 * 2.4e6
    assert second["sent_ns"].max() < 60 * SECOND
    assert throughput(copies, 90, 120) > 0.85 * 2.4e6
    assert np.median(waits_ms(copies, 10)) < 30


@pytest.mark.slow
@pytest.mark.parametrize("bitrate", [400e3, 1e6])
def test_nada_settles_at_the_queueing_delay_that_its_rate_asks_for(bitrate):
    """RFC 8698, 4.3: in equilibrium the signal is XREF times RMAX over the rate."""
    record, _ = steered_call(steered_route(Nada(**RFC_8867), 90, capacity=rate(bitrate)))
    copies = record.transmissions
    assert throughput(copies, 60, 90) == pytest.approx(bitrate, rel=0.01)
    waits = waits_ms(copies, 60)
    least = np.lib.stride_tricks.sliding_window_view(waits, 15).min(axis=1).mean()
    expected = 10 * 1.5e6 / record.target_bitrates[1800:].mean()
    assert least - waits_ms(copies, 0).min() == pytest.approx(expected, abs=1.5)


@pytest.mark.slow
def test_nada_takes_random_loss_for_delay():
    """At 5 %, the signal is 10 ms times 5 squared. At such a rate every window has a loss."""
    route = steered_route(Nada(max=100_000_000), 200, channel=Bernoulli(loss=0.05))
    targets = steered_call(route)[0].target_bitrates
    assert targets[1800:].mean() == pytest.approx(10 * 1e8 / 250, rel=0.15)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_any_network_leaves_a_call_within_its_limits(controller):
    for seed in range(60):
        random = np.random.default_rng(seed)
        delay_ms = int(random.choice([0, 5, 50, 400]))
        rules = delayed(
            delay_ms,
            queue_bytes=int(random.choice([1500, 30_000, 10**6])),
            jitter_ns=int(random.choice([0, 20 * MS])),
            reorders=bool(random.integers(2)),
            return_loss=float(random.choice([0, 0.3, 1])),
            has_codel=bool(random.integers(2)),
        )
        bitrates = random.choice([0, 2e4, 1e6, 3e7], 3), [1e6]
        kinds = random.choice(["tcp", "video"], random.integers(3))
        limits = controller(min=10_000, max=int(random.choice([10_000, 2_500_000, 20_000_000])))
        route = steered_route(
            limits,
            12,
            delay_ms,
            path_rules=rules,
            capacity=steps(*zip((0, 3, 6, 9), np.concatenate(bitrates), strict=True)),
            channel=Bernoulli(loss=float(random.choice([0, 0.1, 0.6]))),
            competing=[Flow(kind, SECOND, NEVER, delay_ms * MS) for kind in kinds],
        )
        record, pictures = steered_call(route, seed)
        targets = record.target_bitrates
        assert ((limits.min <= targets) & (targets <= limits.max)).all(), seed
        video = np.array([each.video_bitrate for each in pictures])
        assert ((video > 0) & (video < targets)).all(), seed
        assert record.traffic.wire_bits / 12 < 1.3 * limits.max + 1e5, seed
        assert (np.diff(record.all_transmissions["sent_ns"]) >= 0).all(), seed


def test_stopping_for_each_picture_changes_no_event():
    flows = [Flow("video", 0, NEVER, 20 * MS), Flow("tcp", 5 * SECOND, 9 * SECOND, 20 * MS)]
    route = steered_route(
        GCC, 20, capacity=rate(2e6), channel=Bernoulli(loss=0.02), competing=flows
    )
    record, pictures = steered_call(route, 7)
    call = Call(route, random_of(7), 100_000)
    call.offer(Packets.joined([each.packets for each in pictures]))
    assert call.run() is None
    assert call.record().all_transmissions.tobytes() == record.all_transmissions.tobytes()
    other, _ = steered_call(route, 8)
    assert (other.target_bitrates != record.target_bitrates).any()
