"""Captures: what the network lost at the first sending, and which stream is meant."""

import struct
from itertools import chain

import numpy as np
import pytest

from channel.errors import TraceError
from tests.support import traces
from tests.support.traces import datagram, ethernet, frames, ipv4, nack, pcap, read, rtp, srt, udp

LOST = np.random.default_rng(0).random(300) < 0.1
LOST[[0, -1]] = False
SENT = 65400 + np.arange(len(LOST))
NUMBERS = SENT[~LOST]


def cooked(packet, kind="0800", direction=0):
    return struct.pack(">3H8s", direction, 1, 6, b"") + bytes.fromhex(kind) + packet


def cooked_2(packet, interface):
    return struct.pack(">HHIHBB8s", 0x0800, 0, interface, 1, 0, 6, b"") + packet


def indication(payload, method):
    attributes = struct.pack(">HH8xHH5s3xHH", 0x12, 8, 0x8022, 5, b"relay", 0x13, len(payload))
    return struct.pack(">HHI12x", method, 28 + len(payload), 0x2112A442) + attributes + payload


def in_ip(number):
    return ipv4(udp(rtp(number)))


def with_option(number):
    packet = traces.ipv6(b"\x11" + bytes(7) + udp(rtp(number)))
    return packet[:6] + b"\x3c" + packet[7:]


LAYERS = {
    "TURN's Data": (lambda n: datagram(indication(rtp(n), 0x17)), 1),
    "TURN's Send": (lambda n: datagram(indication(rtp(n), 0x16)), 1),
    "a VLAN on any": (lambda n: cooked(in_ip(n), "810000050800"), 113),
    "the newer any": (lambda n: cooked_2(in_ip(n), 3), 276),
    "two VLANs": (lambda n: ethernet(in_ip(n), "88a80001810000050800"), 1),
    "MPLS": (lambda n: ethernet(in_ip(n), "88470001004000020140"), 1),
    "PPPoE": (lambda n: ethernet(in_ip(n), "886411000001003e0021"), 1),
    "GRE": (lambda n: ethernet(ipv4(bytes.fromhex("2000080000000001") + in_ip(n), 47)), 1),
    "IP in IP": (lambda n: ethernet(ipv4(in_ip(n), 4)), 1),
    "an option of IPv6": (with_option, 101),
}


@pytest.mark.parametrize("name", LAYERS)
def test_rtp_is_found_in_relays_and_tunnels(tmp_path, caplog, name):
    write, link = LAYERS[name]
    assert read(tmp_path, pcap(map(write, NUMBERS), link)).tolist() == LOST.tolist()
    assert not caplog.text


@pytest.mark.parametrize("write", [pcap, traces.pcapng])
def test_a_capture_may_be_longer_than_a_chunk(tmp_path, write):
    lost = np.tile(LOST, 10)
    assert np.array_equal(read(tmp_path, write(frames(np.flatnonzero(~lost), payload=999))), lost)


def in_order(*events):
    """Each event has a time, in packets sent, and a frame."""
    return pcap(frame for _, frame in sorted(chain(*events), key=lambda event: event[0]))


def sent_at(numbers, delay=0.0, write=rtp, back=False):
    return [(number + delay, datagram(write(number), back)) for number in numbers]


# The last packets are never overtaken.
MISSING = SENT[LOST & (SENT[-20] > SENT)]
REQUESTS = sent_at(MISSING, 1.5, nack, back=True)


@pytest.mark.parametrize("delay", [6.5, 15.5])
def test_a_packet_that_a_nack_brought_is_lost(tmp_path, caplog, delay):
    capture = in_order(sent_at(NUMBERS), REQUESTS, sent_at(MISSING, delay))
    assert read(tmp_path, capture).tolist() == LOST.tolist()
    assert not caplog.text


def test_one_nack_may_ask_for_several(tmp_path):
    packets = [*frames([1, 3, 6]), datagram(nack(2, 0b110), back=True), *frames([2, 4, 5, 7])]
    assert read(tmp_path, pcap(packets)).tolist() == [0, 1, 0, 1, 1, 0, 0]


def test_a_packet_that_was_only_overtaken_is_not_lost_though_it_was_resent(tmp_path):
    capture = in_order(sent_at(NUMBERS), REQUESTS, sent_at(MISSING, 2.5), sent_at(MISSING, 9.5))
    assert read(tmp_path, capture).sum() == LOST.sum() - len(MISSING)


@pytest.mark.parametrize(("delay", "has_notice"), [(1.5, False), (12.5, True)])
def test_without_nacks_very_late_packets_get_a_notice(tmp_path, caplog, delay, has_notice):
    other = sent_at(MISSING, 1, lambda number: nack(number, ssrc=5), back=True)
    lost = read(tmp_path, in_order(sent_at(NUMBERS), other, sent_at(MISSING, delay)))
    assert lost.sum() == LOST.sum() - len(MISSING)
    assert (f"{len(MISSING)} packets came late" in caplog.text) == has_notice


def test_a_senders_capture_gets_a_notice(tmp_path, caplog):
    assert not read(tmp_path, in_order(sent_at(SENT), REQUESTS, sent_at(MISSING, 2.5))).any()
    assert "sender's capture" in caplog.text


# Some of these first numbers begin as TURN's channels and MPEG-TS do. The last one wraps round.
@pytest.mark.parametrize("offset", [0, 0x40000020 - 65500, 0x47000000, 2**31 - 65500])
def test_srt_is_read_from_its_first_sendings(tmp_path, caplog, offset):
    def acknowledgement(number):
        return struct.pack(">5I", 0x80020000, number, 1000 * number, 78, number)

    capture = in_order(
        sent_at(NUMBERS[::2], 0, lambda number: srt(offset + number)),
        sent_at(NUMBERS[1::2], 2.5, lambda number: srt(offset + number)),
        sent_at(SENT[LOST], 5, lambda number: srt(offset + number, resent=True)),
        sent_at(SENT[::10], 0.5, lambda number: srt(offset + number, message=0)),
        sent_at(SENT, 0.5, acknowledgement, back=True),
    )
    assert read(tmp_path, capture).tolist() == LOST.tolist()
    assert not caplog.text


def without(payloads, lost):
    return pcap(datagram(each) for each, flag in zip(payloads, lost, strict=True) if not flag)


VIDEO = traces.transport_stream([256] * 7 * 300)
PADDED = traces.transport_stream([256, 256, 0x1FFF, 256, 257, 256] * 350)


@pytest.mark.parametrize("pids", [[256], [256, 257, 256]])
def test_mpeg_ts_shows_bursts_of_up_to_14(tmp_path, caplog, pids):
    lost = np.concatenate([[False] * 10 + [True] * burst for burst in [*range(1, 15), 0]])
    payloads = traces.transport_stream(np.resize(pids, 7 * len(lost)).tolist())
    assert read(tmp_path, without(payloads, lost)).tolist() == lost.tolist()
    assert "over 14" in caplog.text and "over 2" not in caplog.text


def test_mpeg_ts_with_padding_shows_single_losses_and_no_bursts(tmp_path, caplog):
    lost = np.arange(300) % 20 == 9
    assert read(tmp_path, without(PADDED, lost)).tolist() == lost.tolist()
    assert "in 15 of its 15 gaps" in caplog.text
    with pytest.raises(TraceError, match="cannot measure its bursts"):
        read(tmp_path, without(PADDED, lost | np.roll(lost, 1)))


def test_mpeg_ts_may_repeat_and_come_out_of_order(tmp_path):
    order = [*range(20), 21, 20, *range(22, 50), 49, 51, 52, 53, 50, *range(54, 90), 91, 92]
    lost = read(tmp_path, pcap(datagram(VIDEO[at]) for at in order))
    assert np.flatnonzero(lost).tolist() == [90]


def test_mpeg_ts_that_is_cut_is_refused(tmp_path):
    whole = b"".join(VIDEO)
    split = [whole[at : at + 1472] for at in range(0, len(whole), 1472)]
    for capture in pcap(map(datagram, VIDEO), kept=96), pcap(map(datagram, split)):
        with pytest.raises(TraceError, match=r"MPEG-TS.*packets are cut"):
            read(tmp_path, capture)


def test_two_directions_are_listed_and_one_is_chosen(tmp_path):
    back = [datagram(rtp(number, 0xABC), back=True) for number in NUMBERS]
    capture = pcap(frames(SENT, payload=900) + back)
    with pytest.raises(TraceError, match=r"channel\.stream") as refusal:
        read(tmp_path, capture)
    assert str(refusal.value).splitlines()[1:] == [
        "  1: RTP 0x00001234 192.0.2.1 port 4000 to 192.0.2.2 port 5004: 300 packets, 0.00 % lost",
        "  2: RTP 0x00000abc 192.0.2.2 port 5004 to 192.0.2.1 port 4000: 300 packets, "
        f"{100 * LOST.mean():.2f} % lost",
    ]
    assert read(tmp_path, capture, stream=2).tolist() == LOST.tolist()
    assert read(tmp_path, capture, ssrc=0xABC).tolist() == LOST.tolist()
    for options in {"stream": 3}, {"ssrc": 5}, {"stream": 1, "ssrc": 0xABC}:
        with pytest.raises(TraceError, match=r"(?s)no such stream.*2: RTP 0x00000abc"):
            read(tmp_path, capture, **options)


def test_video_is_taken_beside_its_sound_but_not_beside_more_video(tmp_path, caplog):
    video = frames(NUMBERS, payload=900)
    assert read(tmp_path, pcap(frames(range(500), ssrc=1) + video)).tolist() == LOST.tolist()
    assert "taking the largest" in caplog.text and "2: RTP 0x00000001" in caplog.text
    with pytest.raises(TraceError, match="Choose one"):
        read(tmp_path, pcap(frames(SENT, ssrc=1, payload=900) + video))


@pytest.mark.parametrize("batch", [1, 50, 1000])
def test_the_same_packets_on_two_interfaces_are_one_stream(tmp_path, caplog, batch):
    seen = [(n // batch, 0, ethernet(in_ip(n))) for n in NUMBERS]
    seen += [(n // batch, 1, cooked(in_ip(n))) for n in NUMBERS[1:]]
    packets = [each[1:] for each in sorted(seen, key=lambda each: each[:2])]
    assert read(tmp_path, traces.pcapng_of_interfaces(packets, (1, 113))).tolist() == LOST.tolist()
    assert not caplog.text


def test_bonded_interfaces_share_one_stream(tmp_path):
    packets = [(number % 2, ethernet(in_ip(number))) for number in NUMBERS]
    assert read(tmp_path, traces.pcapng_of_interfaces(packets, (1, 1))).tolist() == LOST.tolist()


HOPS = sorted([(number, 0) for number in SENT] + [(number, 1) for number in NUMBERS])
ROUTERS = {
    "pcapng": traces.pcapng_of_interfaces([(out, in_ip(n)) for n, out in HOPS], (101, 101)),
    "any": pcap([cooked(in_ip(n), direction=4 * out) for n, out in HOPS], 113),
    "the newer any": pcap([cooked_2(in_ip(n), 2 + out) for n, out in HOPS], 276),
}


@pytest.mark.parametrize("name", ROUTERS)
def test_one_interface_does_not_hide_what_another_lost(tmp_path, name):
    with pytest.raises(TraceError, match=r"on interface 1: 300 packets, 0\.00 % lost"):
        read(tmp_path, ROUTERS[name])
    assert read(tmp_path, ROUTERS[name], stream=2).tolist() == LOST.tolist()


def test_encrypted_traffic_is_no_stream(tmp_path):
    random = np.random.default_rng(0)
    noise = [datagram(random.bytes(188), back=True) for _ in range(5000)]
    assert read(tmp_path, pcap(frames(NUMBERS) + noise)).tolist() == LOST.tolist()


def test_a_damaged_capture_is_read_or_refused(tmp_path):
    random = np.random.default_rng(0)
    mixed = [*frames(range(5)), *map(datagram, [nack(3), srt(1), srt(2), *VIDEO[:2]])]
    for whole in pcap(mixed), traces.pcapng(mixed), traces.rtpdump(map(rtp, range(9))):
        for _ in range(100):
            data = np.frombuffer(whole, np.uint8)[: random.integers(20, 2 * len(whole))].copy()
            data[random.integers(12, min(len(data), 999), 4)] = random.integers(0, 256, 4)
            try:
                assert len(read(tmp_path, data.tobytes()))
            except TraceError as error:
                assert "trace" in str(error)
