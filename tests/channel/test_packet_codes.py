"""The packet codes against their definitions, and their decoder against real elimination."""

from itertools import product

import numpy as np
import pytest
from pydantic import ValidationError

from channel.endpoints.rules import Repair, Retransmission
from channel.fec.erasure import Erasure
from channel.fec.matrix import Matrix
from channel.fec.sliding import Sliding
from channel.fec.streaming import Streaming
from channel.fec.xor import Xor
from channel.models.bernoulli import Bernoulli
from channel.models.gilbert import Gilbert
from channel.network.transmissions import ARRIVES
from channel.transmission import Transmission
from channel.transport import Transport
from tests.support.network import (
    MS,
    Picture,
    Scripted,
    call_of,
    delayed,
    ended_call,
    random_of,
    route_of,
    schedule,
)

CODES = [
    Xor(n=6, k=4),
    Xor(overhead=0.4, min_parity=2),
    Erasure(n=9, k=6),
    Erasure(overhead=0.3, pictures=3),
    Matrix(columns=4, rows=3),
    Matrix(columns=3, rows=5, dimensions=1),
    Matrix(columns=10, rows=10),
    Sliding(window=12, overhead=0.3),
    Sliding(window=4, overhead=1),
    Streaming(overhead=0.5),
    Streaming(pictures=1, overhead=0.25),
]
REPORTS = Repair(report_interval_ns=50 * MS)


def pictures_of(counts, size=lambda: 60):
    """Key pictures of so many packets each."""
    return [Picture([(8 * size(),) for _ in range(count)], is_key=True) for count in counts]


def sent_with(fec, pictures, trial=0, **route):
    """Returns a call's record, and for each parity packet the set of packets that it covers."""
    route = route_of(pictures, transport=Transport(fec=fec, protect_first=0), **route)
    call = ended_call(pictures, route, trial)
    record, (sources, parities, ranges) = call.record(), call._parts.receiver.covers
    covers = {}
    for number in np.flatnonzero(record.headers.packets["is_parity"]).tolist():
        parity = parities[record.headers.packets["symbol"][number]]
        own = ranges[parity["first_range"] : parity["end_range"]].tolist()
        covers[number] = {int(sources["packet"][n]) for each in own for n in range(*each)}
    return record, covers


def layout(fec, counts):
    """Returns what each parity packet follows and covers, with only the video packets counted."""
    record, covers = sent_with(fec, pictures_of(counts))
    before = np.cumsum(~record.headers.packets["is_parity"])
    return [(before[n], sorted(before[m] - 1 for m in each)) for n, each in covers.items()]


def test_a_matrix_follows_each_column_and_each_row_with_its_parity():
    assert layout(Matrix(columns=3, rows=2), [4, 4]) == [
        (3, [0, 1, 2]), (4, [0, 3]), (5, [1, 4]), (6, [2, 5]), (6, [3, 4, 5]),
        (8, [6]), (8, [7]), (8, [6, 7]),
    ]  # fmt: skip
    assert layout(Matrix(columns=3, rows=2, dimensions=1), [5]) == [
        (4, [0, 3]), (5, [1, 4]), (5, [2]),
    ]  # fmt: skip


def test_a_window_slides_with_its_parity_evenly_spaced():
    sent = layout(Sliding(window=6, overhead=0.4), [3] * 5)
    assert sent == [(end, [*range(max(end - 6, 0), end)]) for end in (3, 5, 8, 10, 13, 15)]


def test_a_streaming_code_covers_v_throughout_and_u_at_both_ends():
    assert layout(Streaming(pictures=2, overhead=0.5), [4, 2, 2, 2]) == [
        *[(8, [0, 1, 2, 3, 4, 6, 7])] * 2,
        (10, [4, 5, 6, 8, 9]),
        # The stream ends, and so does the wait of its last two pictures.
        (10, [6, 7, 8]),
        (10, [8, 9]),
    ]


def test_a_streaming_code_leaves_no_small_picture_uncovered():
    sent = layout(Streaming(overhead=0.25), [8, 1, 1, 8, 1, 9] * 4)
    assert {packet for _, covered in sent for packet in covered} == set(range(112))
    assert len(sent) <= 1.2 * 112 / 4


def test_a_streaming_code_restores_any_picture_where_a_block_loses_its_last():
    """Both have 50 % of parity, and wait three pictures. One picture is lost with its parity."""
    restored = []
    for fec in (Streaming(overhead=0.5), Erasure(overhead=0.5, pictures=4)):
        pictures = pictures_of([8] * 20)
        packets = sent_with(fec, pictures)[0].headers.packets
        restored.append([])
        for first in range(8, 12):
            lost = Scripted(*np.flatnonzero(packets["picture"] == first))
            whole_ms = sent_with(fec, pictures, channel=lost)[0].pictures["whole_ns"] // MS
            restored[-1].append(bool((whole_ms <= 10 * np.arange(20) + 30).all()))
    assert restored == [[True] * 4, [True, True, True, False]]


@pytest.mark.parametrize(
    ("fec", "counts", "parity"),
    [
        (Erasure(overhead=0.2), [5, 6, 1, 0, 10], [1, 2, 1, 0, 2]),
        (Erasure(overhead=0.2, min_parity=2), [5, 11, 1], [2, 3, 2]),
        (Xor(overhead=0.2, min_parity=2), [5, 11, 1], [2, 3, 1]),
        (Erasure(overhead=0.1, pictures=2), [5, 5, 6, 6, 1], [0, 1, 0, 2, 1]),
        # These are cut into blocks of 167, 167 and 166, and of 33, 33 and 34.
        (Erasure(overhead=0.2), [500], [102]),
        (Xor(overhead=0.1), [100], [12]),
    ],
)
def test_an_overhead_is_a_share_of_each_pictures_packets_rounded_up(fec, counts, parity):
    record, covers = sent_with(fec, pictures_of(counts))
    packets = record.headers.packets
    assert np.bincount(packets["picture"], packets["is_parity"]).tolist() == parity
    assert len(set().union(*covers.values())) == sum(counts)


def _products_in_gf256():
    powers = [1]
    for _ in range(254):
        powers.append(powers[-1] << 1 ^ (0x11D if powers[-1] > 127 else 0))
    logarithms = np.argsort([0, *powers]) - 1
    table = np.array(powers, np.uint8)[np.add.outer(logarithms, logarithms) % 255]
    table[0] = table[:, 0] = 0
    return table


PRODUCTS = _products_in_gf256()


class RealDecoder:
    """Gauss-Jordan elimination on bytes. With coefficients of 0 and 1 it stays within GF(2)."""

    def __init__(self, count):
        self.count, self.rows = count, {}

    def add(self, coefficients, payload):
        row = np.r_[coefficients, payload].astype(np.uint8)
        for pivot in np.flatnonzero(coefficients):
            if pivot in self.rows:
                row ^= PRODUCTS[row[pivot], self.rows[pivot]]
        if row[: self.count].any():
            pivot = np.flatnonzero(row)[0]
            row = PRODUCTS[np.argmax(PRODUCTS[row[pivot]] == 1), row]
            for other in self.rows.values():
                other ^= PRODUCTS[other[pivot], row]
            self.rows[pivot] = row

    def solved(self):
        alone = (n for n, row in self.rows.items() if np.count_nonzero(row[: self.count]) == 1)
        return {n: self.rows[n][self.count :] for n in alone}


def really_received(record, covers, is_ideal, random):
    """Codes random payloads, decodes them in the order of arrival, and returns when each came."""
    count = len(record.packets)
    payloads = random.integers(256, size=(count, 4), dtype=np.uint8)
    equations = np.eye(count, dtype=np.uint8)
    for number, covered in covers.items():
        equations[number] = 0
        equations[number, list(covered)] = random.integers(1, 256 if is_ideal else 2, len(covered))
        payloads[number] = np.bitwise_xor.reduce(PRODUCTS[equations[number, :, None], payloads])
    copies = record.transmissions[record.transmissions["fate"] == ARRIVES]
    decoder, times = RealDecoder(count), {}
    for copy in copies[np.argsort(copies["arrival_ns"], kind="stable")]:
        decoder.add(equations[copy["packet"]], payloads[copy["packet"]])
        for number, payload in decoder.solved().items():
            assert (payload == payloads[number]).all()
            times.setdefault(number, copy["arrival_ns"])
    return times


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 60), marks=pytest.mark.slow)])
@pytest.mark.parametrize("fec", CODES, ids=repr)
def test_each_packet_is_restored_just_when_real_elimination_restores_it(fec, seeds):
    restored = singular = 0
    for seed in seeds:
        random = np.random.default_rng(seed)
        pictures = pictures_of(random.integers(0, 7, 36), lambda: int(random.integers(20, 900)))  # noqa: B023
        route = {
            "channel": Gilbert(loss=random.choice([0.1, 0.3]), burst=random.choice([1.5, 3])),
            "path_rules": delayed(15, jitter_ns=8 * MS * (seed % 3 == 1), reorders=seed % 3 == 1),
            "repair": Repair(Retransmission(int(seed % 3 == 2))),
        }
        record, covers = sent_with(fec, pictures, seed, **route)
        packets, sizes = record.packets, record.headers.packets["wire_bytes"]
        for number, covered in covers.items():
            assert sizes[number] == sizes[list(covered)].max() + fec.parity_header_bytes
        is_had = packets["is_received"] & ~record.headers.packets["is_parity"]
        ours = {n: packets["received_ns"][n] for n in np.flatnonzero(is_had)}
        # By chance, real coefficients may be singular, or else single out a packet early.
        tries = (really_received(record, covers, fec.is_ideal, random) for _ in range(12))
        singular += next(count for count, real in enumerate(tries) if real == ours)
        restored += packets["is_restored"].sum()
    assert restored > 2 * len(seeds) and singular <= len(seeds) * fec.is_ideal


@pytest.mark.parametrize("fec", CODES, ids=repr)
def test_without_time_a_call_is_a_transmission(fec):
    for seed, protected in product(range(15), (0, 2)):
        random = np.random.default_rng(seed)
        pictures = pictures_of(random.integers(0, 9, 40), lambda: int(random.integers(20, 900)))  # noqa: B023
        transport = Transport(fec=fec, protect_first=protected)
        channel = Gilbert(loss=0.2, burst=2)
        times = schedule(len(pictures), latency_ms=10_000)
        call = call_of(pictures, times, transport, seed, channel=channel)
        untimed = Transmission(transport, [each.segment_bits for each in pictures])
        expected = untimed.through(channel, [random_of(n)() for n in (99, seed)], False)
        assert call.whole_segments().tolist() == expected.arrived[1].tolist()
        assert call.traffic.parity_bits == untimed.parity_bits


def test_a_long_interleaved_block_is_restored_whole():
    transport = Transport(fec=Erasure(n=30, k=20), interleave=400, protect_first=0)
    sent = Transmission(transport, [[(80,)] * 100] * 160)
    lost = np.zeros((2, sent.packets), np.bool_)
    lost[0, 100:4100] = lost[1, 100:4101] = True
    assert sent.after_losses(lost).packets_lost.tolist() == [0, 11]


@pytest.mark.parametrize("code", [Erasure, Xor])
@pytest.mark.parametrize(
    ("channel", "residual"),
    [
        (Bernoulli(loss=0.02), 0.002),
        (Bernoulli(loss=0.08), 0.02),
        (Gilbert(loss=0.03, burst=2), 0.01),
    ],
)
def test_adaptive_parity_meets_its_target_with_little_to_spare(code, channel, residual):
    pictures = pictures_of([10] * 6000)
    route = {"repair": REPORTS, "path_rules": delayed(20), "channel": channel}
    traffic = sent_with(code(overhead="adaptive", residual=residual), pictures, **route)[0].traffic
    assert residual / 4 < traffic.packets_lost / traffic.packets_sent < 1.15 * residual


def test_adaptive_parity_follows_the_loss_and_leaves_to_retransmission_what_that_has_time_for():
    def parity_of(delay_ms, requests):
        lost = np.flatnonzero(np.random.default_rng(0).random(20_000) < 0.03)
        route = {
            "times": schedule(9000, latency_ms=delay_ms + 100),
            "repair": REPORTS._replace(retransmission=Retransmission(requests)),
            "path_rules": delayed(delay_ms),
            "channel": Scripted(*lost[lost > 5000]),
        }
        record, _ = sent_with(Erasure(overhead="adaptive"), pictures_of([10] * 9000), **route)
        packets = record.headers.packets
        return np.bincount(packets["picture"], packets["is_parity"])

    parity = parity_of(20, 0)
    assert not parity[:500].any() and parity[1500:1700].min() == 2 and not parity[-500:].any()
    assert not parity_of(20, 9).any() and parity_of(60, 9)[1500:1700].min() == 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Matrix(columns=40, rows=30), "matrix holds at most 1,000 packets"),
        (lambda: Sliding(window=4, overhead=0.2), "after every 5 packets"),
        (lambda: Erasure(n=6), "needs n and k"),
        (lambda: Xor(n=6, k=4, overhead=0.2), "or else an overhead"),
        (lambda: Erasure(n=6, k=4, min_parity=2), "min_parity acts only with an overhead"),
        (lambda: Erasure(overhead=0.2, residual=0.01), "only with overhead: adaptive"),
        (lambda: Transport(fec=Xor(overhead=0.2), interleave=2), "interleave acts on groups"),
        (lambda: Transport(fec=Streaming(overhead=0.2), flush=True), "streaming has none"),
    ],
)
def test_what_cannot_act_is_refused_by_name(make, message):
    with pytest.raises(ValidationError, match=message):
        make()
