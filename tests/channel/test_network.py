"""The event loop, against arithmetic, closed forms and a plain model."""

import math
from itertools import combinations, product, repeat

import numpy as np
import pytest

from channel.call import parts
from channel.call.call import Call
from channel.call.route import JITTER_SUBSTREAM, RETURN_SUBSTREAM, Route
from channel.endpoints.headers import Packets, packetise
from channel.endpoints.rules import KeyRequests, Pacing, Repair, Retransmission
from channel.endpoints.stalls import stall_lengths
from channel.errors import NetworkError
from channel.fec.base import NoFec
from channel.fec.erasure import Erasure
from channel.fec.xor import Xor
from channel.framing import NoFraming, RtpPayload, Srt
from channel.models.bernoulli import Bernoulli
from channel.models.gilbert import Gilbert
from channel.network.capacity import Capacity
from channel.network.rules import NEVER, UNLIMITED, PathRules
from channel.network.transmissions import ARRIVES, DROPPED, LOST
from channel.packets.picture import ByPicture
from channel.transmission import Transmission
from channel.transport import Transport
from tests.support.network import (
    MS,
    PLAIN,
    Picture,
    PlainCall,
    Scripted,
    call_of,
    chain,
    delayed,
    ended_call,
    key_pictures,
    random_of,
    rate,
    route_of,
    run_call,
    schedule,
    senders_knowledge,
)

NACK = Repair(Retransmission(100))


def in_ms(times):
    return (times / MS).tolist()


def test_a_packet_takes_its_serialisation_and_the_delay():
    call = call_of(chain([960] * 3), path_rules=delayed(40), capacity=rate(1e6))
    assert in_ms(call.transmissions["arrival_ns"]) == [48, 58, 68]


def test_a_burst_queues_and_a_pacer_takes_the_wait_upon_itself():
    burst = [Picture([(8 * 960,)] * 4)]
    queued = call_of(burst, capacity=rate(1e6)).transmissions
    assert in_ms(queued["left_ns"] - queued["sent_ns"]) == [8, 16, 24, 32]
    paced = call_of(burst, pacing=Pacing(800e3), capacity=rate(1e6))
    assert in_ms(paced.transmissions["sent_ns"]) == [0, 10, 20, 30]
    assert in_ms(paced.transmissions["left_ns"]) == [8, 18, 28, 38]


@pytest.mark.parametrize("limit", [{"queue_bytes": 10_500}, {"queue_packets": 10}])
def test_overload_drops_the_excess_and_fills_the_queue(limit):
    """800 kbit/s are offered to 500 for 20 s."""
    copies = call_of(
        chain([960] * 2000), path_rules=PathRules(**limit), capacity=rate(5e5)
    ).transmissions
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
    pictures = [Picture([(8 * 660,)] * 3), Picture([(8 * 1400,)] * 2), Picture([(8,)])]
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
    path = delayed(100, jitter_ns=10 * MS, reorders=reorders)
    copies = call_of(chain([60] * 5000), path_rules=path).transmissions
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
        path_rules=delayed(100),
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
        path_rules=delayed(100, return_loss=0.5),
        repair=NACK,
        channel=Bernoulli(loss=0.2),
    )
    assert 1 - call.packets["is_in_time"].mean() == pytest.approx(0.2 * (1 - 0.5 * 0.8), abs=0.008)


def test_a_retransmission_by_hand_and_one_of_the_very_last_packet():
    call = call_of(chain([60] * 4), path_rules=delayed(40), repair=NACK, channel=Scripted(1, 3))
    # Packet 2 shows the first gap at 60 ms, and the picture after the last would the second at 80.
    assert in_ms(call.packets["received_ns"]) == [40, 140, 60, 160]
    assert in_ms(call.pictures["decodable_ns"]) == [40, 140, 140, 160]


def test_a_dead_channel_tells_the_receiver_of_no_gap():
    call = call_of(chain([60] * 9), path_rules=delayed(1), repair=NACK, channel=Bernoulli(loss=1))
    assert len(call.transmissions) == 9


def test_a_key_picture_on_loss_and_none_for_an_upper_layer():
    repair = Repair(key_requests=KeyRequests(on_loss=True))
    pictures = chain([60] * 30)
    call = call_of(pictures, path_rules=delayed(42), repair=repair, channel=Scripted(3, 5))
    # Picture 4 arrives at 82 ms, and the request at 124. The second loss needs no second key.
    assert (key_pictures(call), call.traffic.keyframe_requests) == ([0, 13], 1)
    pictures[3:5] = pictures[3]._replace(temporal_layer=1), pictures[4]._replace(references=(2,))
    call = call_of(pictures, path_rules=delayed(42), repair=repair, channel=Scripted(3))
    assert call.traffic.keyframe_requests == 0
    assert (call.pictures["decodable_ns"] == NEVER).sum() == 1


def test_libwebrtcs_timers_for_key_pictures():
    keys = KeyRequests(timeout_ns=3000 * MS, gap_ns=300 * MS)

    def keys_after(*lost):
        route = {"path_rules": delayed(5), "repair": Repair(key_requests=keys)}
        call = call_of(chain([60] * 1000), channel=Scripted(*lost), **route)
        assert call.traffic.keyframe_requests == len(key_pictures(call)) - 1
        return key_pictures(call)[1:]

    # It asks 3 s after the last picture shown, and again 3 s later if the key picture is lost.
    assert keys_after(1) == [301]
    assert keys_after(1, 301) == [301, 601]
    # A stream of which nothing has come for 5 s is paused.
    assert keys_after(*range(1, 700)) == [301, 901]
    # At the start it asks as soon as another picture is whole, and then every 200 ms.
    assert keys_after(0) == [2]
    call = call_of(
        chain([60] * 99),
        path_rules=delayed(5),
        repair=Repair(key_requests=keys),
        channel=Scripted(0, 2),
    )
    assert (call.traffic.keyframe_requests, key_pictures(call)) == (3, [0, 2, 41])
    repair = Repair(Retransmission(100, max_missing=10), keys)
    call = call_of(
        chain([60] * 40), path_rules=delayed(5), repair=repair, channel=Scripted(*range(1, 12))
    )
    assert key_pictures(call) == [0, 13] and len(call.transmissions) == 40


@pytest.mark.parametrize(("n", "k", "count"), [(3, 2, 4), (6, 4, 4), (7, 4, 6), (8, 5, 7)])
def test_xor_restores_just_what_real_xors_do(n, k, count):
    transport = PLAIN.model_copy(update={"fec": Xor(n=n, k=k)})
    pictures = [Picture([(80,)] * count)]
    # Each packet sent, as the set of video packets that are XORed in it.
    sent = []
    for first in range(0, count, k):
        block = range(first, min(first + k, count))
        parity = math.ceil(len(block) * (n - k) / k)
        sent += [{each} for each in block] + [set(block[j::parity]) for j in range(parity)]
    untimed = Transmission(transport, [pictures[0].segment_bits])
    for lost in (each for size in range(4) for each in combinations(range(len(sent)), size)):
        known = set()
        for _ in range(2):
            for packet in (each for at, each in enumerate(sent) if at not in lost):
                known |= packet if len(packet - known) == 1 else set()
        expected = [each in known for each in range(count)]
        call = call_of(pictures, transport=transport, channel=Scripted(*lost))
        assert call.whole_segments().tolist() == expected
        flags = np.isin(np.arange(len(sent)), lost)[np.newaxis]
        assert untimed.after_losses(flags).arrived[0].tolist() == expected


def test_xor_leaves_its_closed_form():
    """A packet stays lost unless the five others of its XOR arrive."""
    transport = PLAIN.model_copy(update={"fec": Xor(n=12, k=10)})
    call = call_of(chain([60] * 50_000), transport=transport, channel=Bernoulli(loss=0.1))
    left = 1 - call.whole_segments().mean()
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
    headers = call_of([Picture([(800,), (400,)])], transport=Transport(fec=fec)).headers
    assert headers.packets["wire_bytes"].tolist() == sizes


def test_payload_headers_and_the_sizes_of_packets():
    h264 = Transport(framing=RtpPayload()).for_codec((0, 2))
    assert [size for _, size, _ in h264.packetise([1176, 1177])] == [1238, 652, 653]
    vp8 = Transport(framing=RtpPayload(), fec=Xor(n=2, k=1)).for_codec((4, 4))
    packets = call_of(chain([1160, 1161]), transport=vp8).headers.packets
    assert packets["wire_bytes"].tolist() == [1226, 1238, 646, 658, 647, 659]
    assert [size for _, size, _ in Transport(framing=Srt()).packetise([1317])] == [1360, 608]


def test_parity_takes_time_and_interleaving_holds_no_video_back():
    fec = PLAIN.model_copy(update={"fec": Erasure(n=4, k=3)})
    call = call_of(chain([60] * 6), transport=fec, channel=Scripted(0))
    assert in_ms(call.pictures["decodable_ns"]) == [20, 20, 20, 30, 40, 50]
    call = call_of(chain([60] * 6), transport=fec.model_copy(update={"interleave": 2}))
    assert in_ms(call.pictures["decodable_ns"]) == [0, 10, 20, 30, 40, 50]


@pytest.mark.parametrize("fec", [Xor(n=6, k=4), Erasure(n=6, k=4)])
def test_interleaved_parity_restores_a_run_of_the_depth_times_its_packets_and_no_more(fec):
    transport = PLAIN.model_copy(update={"fec": fec, "interleave": 5})
    for first, length in product(range(10), (10, 11)):
        lost = Scripted(*range(first, first + length))
        call = call_of(chain([60] * 40), transport=transport, channel=lost)
        assert call.whole_segments().all() == (length == 10)


def test_a_group_closes_at_its_timeout_with_parity_in_proportion():
    transport = PLAIN.model_copy(update={"fec": Erasure(n=30, k=20)})
    call = call_of(
        chain([60] * 9), transport=transport, parity_timeout_ns=25 * MS, channel=Scripted(0, 1)
    )
    assert call.headers.packets["is_parity"].tolist() == [0, 0, 0, 1, 1] * 3
    assert in_ms(call.pictures["decodable_ns"][:4]) == [25, 25, 25, 30]


def test_parity_is_within_a_packet_a_group_of_what_was_asked():
    for seed in range(300):
        pictures, route, _ = random_case(seed)
        if not (fec := route.transport.fec).adds_packets:
            continue
        record = run_call(pictures, route, seed)
        is_parity = record.headers.packets["is_parity"]
        is_base = record.headers.pictures["temporal_layer"][record.headers.packets["picture"]] == 0
        protected = np.sum(~is_parity & (is_base | (not route.protects_only_base_layer)))
        # Only a flush or a time-out rounds up each group. Otherwise just two end early.
        rounds_up = route.transport.flush or route.parity_timeout_ns != NEVER
        groups = np.sum(is_parity[1:] & ~is_parity[:-1]) if rounds_up else 2
        assert -1 < is_parity.sum() - protected * (fec.n - fec.k) / fec.k <= groups, seed


def test_a_protected_picture_is_spared_loss_but_takes_capacity_and_time():
    pictures = [Picture([(8 * 960,)] * 5, is_key=True), Picture([(8 * 960,)], (0,))]
    link = {"capacity": rate(1e6), "channel": Bernoulli(loss=1)}
    copies = call_of(pictures, transport=Transport(), **link).transmissions
    assert in_ms(copies["left_ns"]) == [8, 16, 24, 32, 40, 48]
    assert copies["fate"].tolist() == [ARRIVES] * 5 + [LOST]
    full = PathRules(queue_packets=2)
    copies = call_of(pictures, transport=Transport(), path_rules=full, **link).transmissions
    assert copies["fate"].tolist() == [ARRIVES] * 5 + [DROPPED]


def test_a_pacer_sends_in_bursts_and_keeps_the_wait_below_its_limit():
    picture = [Picture([(8 * 960,)] * 12)]
    copies = call_of(picture, pacing=Pacing(800e3, 40 * MS)).transmissions
    assert in_ms(copies["sent_ns"]) == [0] * 4 + [40] * 4 + [80] * 4
    # Twice the pacer's rate is offered for 20 s.
    copies = call_of(chain([960] * 2000), pacing=Pacing(400e3, 0, 2000 * MS)).transmissions
    waits_ms = copies["sent_ns"] / MS - 10 * np.arange(2000)
    assert waits_ms[1500:1700].mean() == pytest.approx(1333, rel=0.02)


@pytest.mark.parametrize(("per_picture", "kept_ms"), [(1, 3000), (4, 1500), (10, 1000)])
def test_the_history_keeps_a_packet_for_1_to_3_seconds_by_how_many_it_holds(per_picture, kept_ms):
    """After an outage of 4 s, only the packets that are still kept come again."""
    pictures = [Picture([(80,)] * per_picture)] * 500
    outage = Scripted(*range(10 * per_picture, 410 * per_picture))
    repair = Repair(Retransmission(1, history_ns=1000 * MS))
    call = call_of(pictures, repair=repair, channel=outage, path_rules=delayed(1))
    assert call.traffic.packets_retransmitted / per_picture == pytest.approx(kept_ms / 10, abs=2)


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
    pictures, coded = [], []
    for number in range(count):
        sizes = random.integers(1, 700, pick(1, 1, 2, 4, 0 if number else 1))
        is_key = not number or random.random() < 0.1
        references = () if is_key else (pick(*coded[-2:]),)
        layer = int(not is_key and random.random() < 0.3)
        pictures.append(Picture([(8 * int(size),) for size in sizes], references, is_key, layer))
        coded += [number] * bool(len(sizes))
    nack = Retransmission(
        pick(1, 3, 100), pick(7, 20) * MS, pick(0.0, 0.5), pick(True, False), pick(True, False),
        UNLIMITED, pick(NEVER, 20 * MS), pick(0, 5 * MS), pick(0, 2),
    )  # fmt: skip
    timeout = KeyRequests(False, pick(50, 150) * MS, 40 * MS, pick(0, 70) * MS)
    repair = pick(
        Repair(),
        Repair(nack),
        Repair(nack, report_interval_ns=pick(10, 50) * MS),
        Repair(nack._replace(max_missing=pick(2, 1000)), timeout, report_interval_ns=25 * MS),
        Repair(key_requests=KeyRequests(on_loss=True, interval_ns=60 * MS)),
        Repair(reports_pictures=True, reports_are_final=pick(True, False)),
    )
    if repair.asks_for_key_pictures:
        pictures = [each._replace(segment_bits=each.segment_bits or [(80,)]) for each in pictures]
    fec = pick(NoFec(), NoFec(), Erasure(n=5, k=3), Erasure(n=5, k=1), Xor(n=6, k=4))
    coding = {"flush": pick(True, False, False), "interleave": pick(1, 1, 3)}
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
        delay_ms * MS, delay_ms * MS, pick(0, 4 * MS), pick(True, False),
        pick(UNLIMITED, 4000), pick(UNLIMITED, 6), pick(0.0, 0.3),
    )  # fmt: skip
    latency_ms = pick(None, None, delay_ms + 15, delay_ms + 150)
    if repair.reports_are_final:
        latency_ms = latency_ms or delay_ms + 40
    times = schedule(count, 10, latency_ms, delay_ms + pick(0, 60), end_ms=300)
    channel = pick(Bernoulli(loss=0.1), Gilbert(loss=0.25, burst=3))
    pacing = pick(Pacing(), Pacing(2.5e6), Pacing(5e5, 15 * MS, 100 * MS, 0.125))
    route = Route(transport, path, repair, times, channel, capacity, pacing=pacing)
    route.parity_timeout_ns = pick(NEVER, NEVER, 20 * MS, 25 * MS)
    route.usual_parity_pictures = pick(UNLIMITED, 1, 3)
    route.protects_only_base_layer = pick(False, True)
    return pictures, route, link


def draws_of(route, trial, count=100_000):
    random = random_of(trial)
    jitter = route.path_rules.jitter_ns * random(JITTER_SUBSTREAM).standard_normal(count)
    back = random(RETURN_SUBSTREAM).random(count) < route.path_rules.return_loss
    return {
        "loss": iter(route.channel.losses(random(), count)),
        "jitter": map(int, jitter),
        "return": iter(back) if route.path_rules.return_loss else repeat(False),
    }


@pytest.mark.parametrize(
    "seeds", [range(150), pytest.param(range(150, 1500), marks=pytest.mark.slow)]
)
def test_a_plain_model_gives_the_same_events_and_packets_are_conserved(seeds):
    seen = set()
    for seed in seeds:
        pictures, route, link = random_case(seed)
        ended = ended_call(pictures, route, seed)
        call = ended.record()
        plain = PlainCall(pictures, route, link, draws_of(route, seed, 20_000)).run()
        copies = call.transmissions
        names = {ARRIVES: "arrives", DROPPED: "dropped", LOST: "lost"}
        fates = [names[fate] for fate in copies["fate"]]
        fields = (
            copies[name].tolist()
            for name in ("packet", "wire_bytes", "sent_ns", "left_ns", "arrival_ns")
        )
        assert list(zip(*fields, fates, strict=True)) == plain.copies, seed
        packets = call.packets
        received = {n: packets["received_ns"][n] for n in np.flatnonzero(packets["is_received"])}
        assert received == plain.received, seed
        assert set(np.flatnonzero(packets["is_in_time"])) == plain.in_time, seed
        for field, expected in (("decodable_ns", plain.decodable), ("shown_ns", plain.shown)):
            assert {n: t for n, t in enumerate(call.pictures[field]) if t != NEVER} == expected, (
                seed
            )
        assert key_pictures(call) == [n for n, each in enumerate(plain.pictures) if each.is_key]
        assert call.traffic.keyframe_requests == plain.key_requests, seed
        assert senders_knowledge(ended) == (plain.senders_round_trip, plain.reported), seed

        assert copies["packet"][~copies["is_resent"]].tolist() == list(range(len(packets)))
        assert ((copies["arrival_ns"] == NEVER) == (copies["fate"] != ARRIVES)).all()
        arrived = set(copies["packet"][copies["fate"] == ARRIVES].tolist())
        assert received.keys() == arrived | set(np.flatnonzero(packets["is_restored"]))
        assert call.traffic.packets_dropped == fates.count("dropped")
        seen |= {
            *fates,
            *["resent"] * copies["is_resent"].any().item(),
            *["key"] * bool(plain.key_requests),
            *["report"] * bool(plain.reported),
        }
    assert seen == {"arrives", "dropped", "lost", "resent", "key", "report"}


def test_without_time_a_call_is_a_transmission():
    for seed in range(200):
        pictures, route, _ = random_case(seed)
        transport = route.transport
        times = schedule(len(pictures), latency_ms=10_000)
        call = call_of(pictures, times, transport, seed, channel=route.channel)
        untimed = Transmission(transport, [each.segment_bits for each in pictures])
        expected = untimed.through(route.channel, [random_of(seed)()], False)
        assert call.whole_segments().tolist() == expected.arrived[0].tolist()
        assert call.traffic.packets_lost == expected.packets_lost[0]
        assert call.traffic.wire_bits == untimed.wire_bits
        assert call.traffic.parity_bits == untimed.parity_bits
        whole, cut = packetise(transport, pictures), len(pictures) // 2
        again = Packets.joined([whole.between(0, cut), packetise(transport, pictures[cut:], cut)])
        assert again.headers.packets.tolist() == whole.headers.packets.tolist()


REPORTS = Repair(report_interval_ns=50 * MS)


def knowledge_at_each_picture(pictures, **route):
    route = route_of(pictures, repair=REPORTS, **route)
    call, known = Call(route, random_of(0), 0), []
    while request := call.run():
        known.append(senders_knowledge(call))
        call.offer(packetise(route.transport, [pictures[request.number]], request.number))
    return known


def test_a_report_tells_when_each_packet_arrived_and_shows_the_lost_ones():
    known = knowledge_at_each_picture(chain([60] * 13), path_rules=delayed(20), channel=Scripted(3))
    # The reports come at 70 and 120 ms.
    told = [[]] * 7 + [[0, 1, 2]] * 5 + [[0, 1, 2, 4, 5, 6, 7, 8]]
    expected = [{n: (n * 10 + 20) * MS for n in each} for each in told]
    assert [arrivals for _, arrivals in known] == expected


def test_the_senders_round_trip_includes_the_queue_only_once_a_report_has_told_of_it():
    # The queue holds 160 ms, and is full after half a second.
    route = {"capacity": rate(5e5), "path_rules": delayed(20, queue_packets=10)}
    known = knowledge_at_each_picture(chain([960] * 500), **route)
    round_trips = [round_trip_ns / MS for round_trip_ns, arrivals in known if arrivals]
    assert round_trips[0] < 45 and round_trips[-1] == pytest.approx(40 + 156, abs=5)


def test_without_a_way_back_neither_end_learns_of_the_queue():
    """The receiver then keeps its first round trip of 40 ms, and asks again that often."""
    repair = Repair(Retransmission(100), report_interval_ns=50 * MS)
    gaps_ms = []
    for return_loss in (0.0, 1.0):
        path = delayed(20, queue_packets=10, return_loss=return_loss)
        times = schedule(300, latency_ms=2000)
        call = call_of(
            chain([960] * 300), times, path_rules=path, repair=repair, capacity=rate(5e5)
        )
        lacking = call.packets[~call.packets["is_received"]]
        gaps_ms.append(1800 / np.median(lacking["requests"]))
    assert gaps_ms[0] > 150 and gaps_ms[1] == pytest.approx(40, abs=5)


def test_too_many_packets_are_refused(monkeypatch):
    monkeypatch.setattr(parts, "MAX_PACKETS", 50)
    with pytest.raises(NetworkError, match="over 50 packets"):
        call_of(chain([600] * 6), transport=Transport(framing=NoFraming(), mtu=60))
    monkeypatch.setattr(parts, "MAX_TRANSMISSIONS", 200)
    with pytest.raises(NetworkError, match="over 200 packets or requests"):
        call_of(chain([60] * 40), repair=NACK, channel=Bernoulli(loss=0.95))
