"""Segments into packets, and lost packets into lost segments."""

import numpy as np
import pytest

from channel.framing import FRAMINGS, H223, TsFraming
from channel.packets import PACKINGS
from channel.transmission import Transmission
from channel.transport import Transport


def packets(packing, sizes, **settings):
    return Transport(packets=PACKINGS[packing](), **settings).packetise(sizes)


def contents(*arguments, **settings):
    return [(segments, size) for segments, size, _ in packets(*arguments, **settings)]


def test_worked_examples():
    sizes = [10, 20, 30, 40, 50]
    assert contents("segment", sizes) == [((i,), 40 + size) for i, size in enumerate(sizes)]
    assert contents("picture", sizes) == [((0, 1, 2, 3, 4), 190)]
    assert contents("interleaved", sizes) == [((0, 2, 4), 130), ((1, 3), 100)]
    assert contents("picture", sizes, mtu=100) == [((0, 1, 2), 100), ((3,), 80), ((4,), 90)]
    fragments = [((0,), 12), ((1,), 261), ((1,), 53), ((2,), 12)]
    assert contents("picture", [5, 300, 5], framing=H223()) == fragments


@pytest.mark.parametrize(("packing", "kbps"), [("segment", 28.8), ("interleaved", 6.4)])
def test_the_overheads_of_cotes_table_7_1(packing, kbps):
    wire_bytes = Transport(packets=PACKINGS[packing]()).wire_bytes([80] * 9)
    assert (wire_bytes - 720) * 8 * 10 / 1000 == kbps


@pytest.mark.parametrize(
    "framing", [each for each in FRAMINGS.values() if not issubclass(each, TsFraming)]
)
@pytest.mark.parametrize("packing", PACKINGS)
def test_every_byte_travels_once_and_no_packet_is_too_long(packing, framing):
    random = np.random.default_rng(0)
    for _ in range(100):
        sizes, mtu = random.integers(1, 400, random.integers(19)).tolist(), random.integers(72, 262)
        sent = packets(packing, sizes, framing=framing(), mtu=int(mtu))
        assert sum(size - framing.overhead for _, size, _ in sent) == sum(sizes)
        assert all(framing.overhead < size <= mtu for _, size, _ in sent)
        assert {segment for segments, *_ in sent for segment in segments} == set(range(len(sizes)))


def test_losses_spare_protected_pictures_and_a_lost_fragment_loses_its_segment():
    transport = Transport(packets=PACKINGS["picture"](), mtu=100)
    transmission = Transmission(transport, [[(80,), (80,)], [], [(80,), (80,), (800,)]])
    assert (transmission.video_packets, transmission.exposed_bits) == (3, 8 * 240)
    assert transmission.wire_bits == 8 * 300
    expected = [[1, 1, 0, 0, 1], [1, 1, 1, 1, 0], [1, 1, 1, 1, 0]]
    assert transmission.after_losses(np.eye(3, dtype=bool)).arrived.tolist() == expected
