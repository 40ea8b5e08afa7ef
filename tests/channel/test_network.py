"""The event loop, against arithmetic, closed forms and a plain model."""

from itertools import combinations, repeat

import numpy as np
import pytest

from channel.errors import NetworkError
from channel.fec.base import NoFec
from channel.fec.erasure import Erasure
from channel.fec.xor import Xor
from channel.framing import NoFraming, RtpPayload, Srt
from channel.models.bernoulli import Bernoulli
from channel.models.gilbert import Gilbert
from channel.network import call as call_module
from channel.network.call import Route
from channel.network.capacity import Capacity
from channel.network.packets import Layout, Outline, lay_out
from channel.network.rules import NEVER, UNLIMITED, KeyRequests, PathRules, Repair, Retransmission
from channel.network.stalls import stall_lengths
from channel.network.state import ARRIVES, DROPPED, LOST
from channel.packets.picture import ByPicture
from channel.transmission import Transmission
from channel.transport import Transport
from tests.support.network import (
    MS,
    PLAIN,
    PlainCall,
    Scripted,
    call_of,
    chain,
    random_of,
    schedule,
)

NACK = Repair(Retransmission(100))


def rate(bitrate):
    return Capacity.of_steps(np.array([0]), np.array([bitrate]))


def in_ms(times):
    return (times / MS).tolist()


def test_a_packet_takes_its_serialisation_and_the_delay():
    call = call_of(chain([960] * 3), path=PathRules(40 * MS), capacity=rate(1e6))
    assert in_ms(call.transmissions["arrival_ns"]) == [48, 58, 68]


def test_a_burst_queues_and_a_pacer_takes_the_wait_upon_itself():
    burst = [Outline([(8 * 960,)] * 4)]
    queued = call_of(burst, capacity=rate(1e6)).transmissions
    assert in_ms(queued["left_ns"] - queued["sent_ns"]) == [8, 16, 24, 32]
    paced = call_of(burst, path=PathRules(pacer_ns_per_byte=10_000.0), capacity=rate(1e6))
    assert in_ms(paced.transmissions["sent_ns"]) == [0, 10, 20, 30]
    assert in_ms(paced.transmissions["left_ns"]) == [8, 18, 28, 38]


@pytest.mark.parametrize("limit", [{"queue_bytes": 10_500}, {"queue_packets": 10}])
def test_overload_drops_the_excess_and_fills_the_queue(limit):
    """800 kbit/s are offered to 500 for 20 s."""
    copies = call_of(chain([960] * 2000), path=PathRules(**limit), capacity=rate(5e5)).transmissions
    passed = copies[copies["fate"] == ARRIVES]
    # By the last offer, 19.99 s of 16 ms each have been served, and the queue holds ten.
    assert len(passed) in (19_990 // 16 + 9, 19_990 // 16 + 10)
    assert 9 * 16 < max(in_ms(passed["left_ns"] - passed["sent_ns"])) <= 10 * 16
    assert set(copies["fate"]) == {ARRIVES, DROPPED}


def test_steps_and_an_outage():
    steps = Capacity.of_steps(np.array([0, 4, 100]) * MS, np.array([1e6, 0, 2e6]))
    assert in_ms(call_of(chain([960] * 2), capacity=steps).transmissions["left_ns"]) == [102, 106]
    dead = Capacity.of_steps(np.array([0, 9]) * MS, np.array([1e6, 0]))
    call = call_of(chain([960] * 3), capacity=dead, repair=NACK)
    assert call.packets["is_in_time"].tolist() == [True, False, False]


def test_mahimahis_packets_share_and_span_opportunities_and_unused_bytes_vanish():
    trace = Capacity.of_opportunities(np.array([3, 5, 14, 16, 20]) * MS, 1504, 20 * MS)
    pictures = [Outline([(8 * 660,)] * 3), Outline([(8 * 1400,)] * 2), Outline([(8,)])]
    # The last stamp is also the next period's 0, and so the call's own.
    assert in_ms(call_of(pictures, capacity=trace).transmissions["left_ns"]) == [
        0,
        0,
        3,
        14,
        16,
        20,
    ]


def test_each_trial_begins_elsewhere_in_a_trace_and_meets_its_losses():
    trace = Capacity.of_rates(np.array([1000, 3000]) * MS, np.array([1e7, 1e7]))
    trace = trace._replace(losses=np.array([0.8, 0.0]))
    calls = [
        call_of(chain([60] * 400), trial=trial, capacity=trace, has_random_offset=True)
        for trial in range(60)
    ]
    assert np.mean([call.capacity.offset_ns < 1000 * MS for call in calls]) == pytest.approx(
        0.25, abs=0.15
    )
    for call in calls:
        lost = call.transmissions[call.transmissions["fate"] == LOST]
        assert ((lost["left_ns"] + call.capacity.offset_ns) % (4000 * MS) <= 1000 * MS).all()
        assert len(lost) == pytest.approx(80, abs=16)


@pytest.mark.parametrize("reorders", [False, True])
def test_jitter(reorders):
    path = PathRules(100 * MS, 10 * MS, reorders)
    copies = call_of(chain([60] * 5000), path=path).transmissions
    delays = (copies["arrival_ns"] - copies["sent_ns"]) / MS
    assert (np.diff(copies["arrival_ns"]) < 0).any() == reorders
    if reorders:
        assert (delays.mean(), delays.std()) == pytest.approx((100, 10), abs=0.5)


@pytest.mark.parametrize("rounds", [0, 1, 2, 3])
def test_retransmission_leaves_the_loss_to_the_power_of_one_more_than_its_rounds(rounds):
    """A round takes 200 ms, and at most a tick of 20 more."""
    count, loss = 60_000, 0.3
    times = schedule(count, period_ms=1, latency_ms=100 + 220 * rounds + 60)
    repair = Repair(Retransmission(100, only_in_time=True))
    call = call_of(
        chain([60] * count),
        times,
        path=PathRules(100 * MS),
        repair=repair,
        channel=Bernoulli(loss=loss),
    )
    left = loss ** (1 + rounds)
    assert 1 - call.packets["is_in_time"].mean() == pytest.approx(
        left, abs=4 * (left / count) ** 0.5
    )
    on_top = sum(loss**k for k in range(1, rounds + 1))
    assert len(call.transmissions) / count - 1 == pytest.approx(on_top, abs=0.012)


def test_a_lost_request_costs_a_round_too():
    count = 40_000
    call = call_of(
        chain([60] * count),
        schedule(count, period_ms=1, latency_ms=380),
        path=PathRules(100 * MS, return_loss=0.5),
        repair=NACK,
        channel=Bernoulli(loss=0.2),
    )
    assert 1 - call.packets["is_in_time"].mean() == pytest.approx(0.2 * (1 - 0.5 * 0.8), abs=0.008)


def test_a_retransmission_by_hand_and_one_of_the_very_last_packet():
    call = call_of(chain([60] * 4), path=PathRules(40 * MS), repair=NACK, channel=Scripted(1, 3))
    # Packet 2 shows the first gap at 60 ms, and the picture after the last would the second at 80.
    assert in_ms(call.packets["received_ns"]) == [40, 140, 60, 160]
    assert in_ms(call.pictures["decodable_ns"]) == [40, 140, 140, 160]


def test_a_dead_channel_tells_the_receiver_of_no_gap():
    call = call_of(chain([60] * 9), path=PathRules(MS), repair=NACK, channel=Bernoulli(loss=1))
    assert len(call.transmissions) == 9


def test_a_key_picture_on_loss_and_none_for_an_upper_layer():
    repair = Repair(key_requests=KeyRequests(on_loss=True))
    pictures = chain([60] * 30)
    call = call_of(pictures, path=PathRules(42 * MS), repair=repair, channel=Scripted(3, 5))
    # Picture 4 arrives at 82 ms, and the request at 124. The second loss needs no second key.
    assert (call.new_keys, call.key_requests) == ([13], 1)
    pictures[3:5] = pictures[3]._replace(is_base_layer=False), pictures[4]._replace(references=(2,))
    call = call_of(pictures, path=PathRules(42 * MS), repair=repair, channel=Scripted(3))
    assert call.key_requests == 0 and (call.pictures["decodable_ns"] == NEVER).sum() == 1


def test_libwebrtcs_timers_for_key_pictures():
    keys = KeyRequests(timeout_ns=3000 * MS, gap_ns=300 * MS)
    everything_later = Scripted(*range(1, 400))
    call = call_of(
        chain([60] * 400),
        path=PathRules(5 * MS),
        repair=Repair(key_requests=keys),
        channel=everything_later,
    )
    # It asks at 3005 ms and then every 200, and every other request is 300 ms after the last.
    assert (call.key_requests, call.new_keys) == (5, [301, 341, 381])
    repair = Repair(Retransmission(100, max_missing=10), keys)
    call = call_of(
        chain([60] * 40), path=PathRules(5 * MS), repair=repair, channel=Scripted(*range(1, 12))
    )
    assert call.new_keys == [13] and len(call.transmissions) == 40


@pytest.mark.parametrize(("n", "k", "count"), [(3, 2, 4), (6, 4, 4), (7, 4, 6), (8, 5, 7)])
def test_xor_restores_just_what_real_xors_do(n, k, count):
    transport = PLAIN.model_copy(update={"fec": Xor(n=n, k=k)})
    pictures = [Outline([(80,)] * count)]
    # Each packet sent, as the set of video packets that are XORed in it.
    sent = []
    for first in range(0, count, k):
        block = range(first, min(first + k, count))
        sent += [{each} for each in block] + [
            set(block[j :: n - k]) for j in range(n - k) if block[j:]
        ]
    untimed = Transmission(transport, [pictures[0].segment_bits])
    for lost in (each for size in range(4) for each in combinations(range(len(sent)), size)):
        known = set()
        for _ in range(2):
            for packet in (each for at, each in enumerate(sent) if at not in lost):
                known |= packet if len(packet - known) == 1 else set()
        expected = [each in known for each in range(count)]
        packets = call_of(pictures, transport=transport, channel=Scripted(*lost)).packets
        assert packets["is_in_time"][packets["is_video"]].tolist() == expected
        flags = np.isin(np.arange(len(sent)), lost)[np.newaxis]
        assert untimed.after_losses(flags).arrived[0].tolist() == expected


def test_xor_leaves_its_closed_form():
    """A packet stays lost unless the five others of its XOR arrive."""
    transport = PLAIN.model_copy(update={"fec": Xor(n=12, k=10)})
    packets = call_of(
        chain([60] * 50_000), transport=transport, channel=Bernoulli(loss=0.1)
    ).packets
    left = 1 - packets["is_in_time"][packets["is_video"]].mean()
    assert left == pytest.approx(0.1 * (1 - 0.9**5), rel=0.1)


@pytest.mark.parametrize(
    ("fec", "sizes"),
    [
        (Xor(n=3, k=2), [140, 90, 152]),
        (Xor(n=17, k=16), [140, 90, 156]),
        (Xor(n=48, k=47), [140, 90, 164]),
        (Xor(n=17, k=16, format="ulpfec"), [141, 91, 155]),
        (Xor(n=18, k=17, format="ulpfec"), [141, 91, 159]),
    ],
)
def test_the_headers_of_flexfec_and_ulpfec(fec, sizes):
    layout = lay_out(Transport(fec=fec), [Outline([(800,), (400,)])])
    assert layout.packets["wire_bytes"].tolist() == sizes


def test_payload_headers_and_the_sizes_of_packets():
    h264 = Transport(framing=RtpPayload()).for_codec((0, 2))
    assert [each.wire_bytes for each in h264.packetise([1188, 1189])] == [1228, 1228, 45]
    vp8 = Transport(framing=RtpPayload(), fec=Xor(n=2, k=1)).for_codec((4, 4))
    assert lay_out(vp8, chain([1180])).packets["wire_bytes"].tolist() == [1216, 1228, 52, 64]
    assert [each.wire_bytes for each in Transport(framing=Srt()).packetise([1317])] == [1360, 45]


def test_fec_and_interleaving_take_time():
    fec = PLAIN.model_copy(update={"fec": Erasure(n=4, k=3)})
    call = call_of(chain([60] * 6), transport=fec, channel=Scripted(0))
    assert in_ms(call.pictures["decodable_ns"]) == [20, 20, 20, 30, 40, 50]
    # Two groups are sent column by column, so the second picture waits for the fourth.
    call = call_of(chain([60] * 6), transport=fec.model_copy(update={"interleave": 2}))
    assert in_ms(call.pictures["decodable_ns"]) == [0, 30, 40, 40, 40, 50]


def stalls_of(times_ms, period_ms=40):
    shown = np.array([[NEVER if time is None else time * MS for time in times_ms]])
    lengths = stall_lengths(shown, period_ms * MS, 0)[0]
    return in_ms(lengths[lengths > 0])


def test_the_w3cs_rule_for_freezes():
    steady = list(range(0, 1600, 40))
    # The mean gap is 40 ms, so a freeze is max(120, 190) ms or more, and the whole gap counts.
    assert stalls_of([*steady, 1560 + 189]) == []
    assert stalls_of([*steady, 1560 + 190]) == [190]
    # After a gap of 940 ms the mean is 70, and a freeze is 220. Thirty gaps later it is 190 again.
    assert stalls_of([*steady, 2500, 2719]) == [940]
    assert stalls_of([*steady, 2500, 2720]) == [940, 220]
    assert stalls_of([*steady, *range(2500, 3701, 40), 3890]) == [940, 190]
    # At 10 pictures a second it is max(300, 250).
    assert stalls_of([0, 100, 200, 499, 599], 100) == []
    assert stalls_of([0, 100, 200, 500, 600], 100) == [300]


def test_a_stall_at_either_end_counts():
    assert stalls_of([0, 40, 80, None, None, None]) == []
    assert stalls_of([0, 40, 80, None, None, None, None]) == [200]
    assert stalls_of([None] * 5 + [200, 240]) == [240]
    assert stalls_of([None] * 9) == [400]


def test_pictures_that_lag_behind_at_the_end_are_no_further_stall():
    assert stalls_of([0, 40, 800, 840, *[None] * 16]) == [760]
    assert stalls_of([*range(0, 800, 80), *[None] * 10]) == []


def random_case(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    count, delay_ms = int(random.integers(1, 40)), pick(0, 5, 20, 33)
    outlines, coded = [], []
    for number in range(count):
        sizes = random.integers(1, 700, pick(1, 1, 2, 4, 0 if number else 1))
        is_key = not number or random.random() < 0.1
        references = () if is_key else (pick(*coded[-2:]),)
        is_base = is_key or random.random() < 0.7
        outlines.append(Outline([(8 * int(size),) for size in sizes], references, is_key, is_base))
        coded += [number] * bool(len(sizes))
    nack = Retransmission(
        pick(1, 3, 100), pick(7, 20) * MS, pick(0.0, 0.5), pick(True, False), pick(True, False),
        UNLIMITED, pick(NEVER, 50 * MS), pick(0, 2),
    )  # fmt: skip
    timeout = KeyRequests(False, pick(50, 150) * MS, 40 * MS, pick(0, 70) * MS)
    repair = pick(
        Repair(),
        Repair(nack),
        Repair(nack),
        Repair(nack._replace(max_missing=pick(2, 1000)), timeout),
        Repair(key_requests=KeyRequests(on_loss=True, interval_ns=60 * MS)),
        Repair(reports=True),
    )
    changes_stream = repair.reports or repair.key_requests != KeyRequests()
    if repair.key_requests != KeyRequests():
        outlines = [each._replace(segment_bits=each.segment_bits or [(80,)]) for each in outlines]
    fec = pick(NoFec(), NoFec(), Erasure(n=5, k=3), Xor(n=6, k=4))
    coding = {"flush": changes_stream or pick(True, False), "interleave": pick(1, 1, 3)}
    transport = Transport(
        mtu=pick(None, 300),
        protect_first=pick(0, 1, 2),
        fec=fec,
        **({} if fec == NoFec() else coding),
    )
    transport = pick(transport, transport.model_copy(update={"packets": ByPicture()}))
    link = pick(None, 400_000, 2_000_000, sorted(random.integers(1, 300, 40).tolist()))
    capacity = Capacity() if link is None else rate(link) if isinstance(link, int) else None
    capacity = capacity or Capacity.of_opportunities(np.array(link) * MS, 1504, link[-1] * MS)
    path = PathRules(
        delay_ms * MS, pick(0, 4 * MS), pick(True, False), pick(0.0, 3000.0),
        pick(UNLIMITED, 4000), pick(UNLIMITED, 6), pick(0.0, 0.3),
    )  # fmt: skip
    latency_ms = pick(None, None, delay_ms + 15, delay_ms + 150)
    times = schedule(count, 10, latency_ms, delay_ms + pick(0, 60), end_ms=300)
    channel = pick(Bernoulli(loss=0.1), Gilbert(loss=0.25, burst=3))
    return outlines, transport, Route(path, repair, times, channel, capacity), link


def draws_of(route, trial, count=100_000):
    random = random_of(trial)
    jitter = route.path.jitter_ns * random(call_module._JITTER_BRANCH).standard_normal(count)
    back = random(call_module._RETURN_BRANCH).random(count) < route.path.return_loss
    return {
        "loss": iter(route.channel.losses(random(), count)),
        "jitter": map(int, jitter),
        "return": iter(back) if route.path.return_loss else repeat(False),
    }


@pytest.mark.parametrize(
    "seeds", [range(150), pytest.param(range(150, 1500), marks=pytest.mark.slow)]
)
def test_a_plain_model_gives_the_same_events_and_packets_are_conserved(seeds):
    seen = set()
    for seed in seeds:
        outlines, transport, route, link = random_case(seed)
        options = route._asdict()
        call = call_of(outlines, options.pop("schedule"), transport, seed, **options)
        layout = lay_out(transport, outlines)
        plain = PlainCall(outlines, layout, route, link, draws_of(route, seed, 20_000)).run()
        copies = call.transmissions
        fates = [("arrives", "dropped", "lost")[fate] for fate in copies["fate"]]
        fields = (
            copies[name].tolist()
            for name in ("packet", "wire_bytes", "sent_ns", "left_ns", "arrival_ns")
        )
        assert list(zip(*fields, fates, strict=True)) == plain.copies, seed
        packets = call.packets
        received = {n: time for n, time in enumerate(packets["received_ns"]) if time != NEVER}
        assert received == plain.received, seed
        assert set(np.flatnonzero(packets["is_in_time"])) == plain.in_time, seed
        decodable = {n: t for n, t in enumerate(call.pictures["decodable_ns"]) if t != NEVER}
        assert decodable == plain.decodable, seed
        assert (call.new_keys, call.key_requests) == (plain.new_keys, plain.key_requests), seed
        assert call.pictures_reported == [(0, 0), *plain.reported][-1][1], seed

        assert copies["packet"][~copies["is_resent"]].tolist() == list(range(len(layout.packets)))
        assert ((copies["arrival_ns"] == NEVER) == (copies["fate"] != ARRIVES)).all()
        arrived = set(copies["packet"][copies["fate"] == ARRIVES].tolist())
        assert received.keys() == arrived | set(np.flatnonzero(packets["is_restored"]))
        seen |= {
            *fates,
            *["resent"] * copies["is_resent"].any().item(),
            *["key"] * bool(call.new_keys),
        }
    assert seen == {"arrives", "dropped", "lost", "resent", "key"}


def test_without_time_a_call_is_a_transmission():
    for seed in range(200):
        outlines, transport, route, _ = random_case(seed)
        call = call_of(outlines, None, transport, seed, channel=route.channel)
        untimed = Transmission(transport, [each.segment_bits for each in outlines])
        expected = untimed.through(route.channel, [random_of(seed)()], False)
        lacking = call.packets["is_video"] & ~call.packets["is_in_time"]
        layout = lay_out(transport, outlines)
        assert layout.arrived(lacking).tolist() == expected.arrived[0].tolist()
        assert (lacking.sum(), 8 * call.transmissions["wire_bytes"].sum()) == (
            expected.packets_lost[0],
            untimed.wire_bits,
        )
        if transport.flush:
            cut = len(outlines) // 2
            again = Layout.joined([layout.between(0, cut), layout.between(cut, len(outlines))])
            assert again.arrived(lacking).tolist() == expected.arrived[0].tolist()


def test_too_many_packets_are_refused(monkeypatch):
    monkeypatch.setattr(call_module, "MAX_PACKETS", 50)
    with pytest.raises(NetworkError, match="over 50 packets"):
        call_of(chain([600] * 6), transport=Transport(framing=NoFraming(), mtu=60))
    monkeypatch.setattr(call_module, "MAX_TRANSMISSIONS", 200)
    with pytest.raises(NetworkError, match="over 200 packets or requests"):
        call_of(chain([60] * 40), repair=NACK, channel=Bernoulli(loss=0.95))
