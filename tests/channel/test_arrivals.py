"""Traces that list what arrived: sequence numbers, ping, EvalVid and captures of RTP."""

import struct

import numpy as np
import pytest

from channel.errors import TraceError
from channel.traces.options import TraceOptions
from channel.traces.reader import read_bit_errors
from tests.support import traces
from tests.support.traces import ethernet, frames, ipv4, ipv6, lines, pcap, pcapng, read, rtp, udp

LOST = np.random.default_rng(0).random(300) < 0.1
LOST[[0, -1]] = False
NUMBERS = 65400 + np.flatnonzero(~LOST)
# Its first and last packets are lost, which only a record of what was sent can show.
LOST_AT_ENDS = np.pad(LOST, (2, 3), constant_values=True)


@pytest.mark.parametrize("form", traces.arrivals(NUMBERS))
@pytest.mark.parametrize("seed", range(5))
def test_numbers_may_wrap_repeat_and_come_out_of_order(tmp_path, form, seed):
    random = np.random.default_rng(seed)
    repeated = np.repeat(NUMBERS, 1 + (random.random(len(NUMBERS)) < 0.05))
    shuffled = repeated[np.argsort(repeated + random.normal(0, seed, len(repeated)))]
    assert read(tmp_path, traces.arrivals(shuffled)[form]).tolist() == LOST.tolist()


def test_numbers_may_wrap_many_times(tmp_path):
    lost = np.tile(LOST, 700)
    assert np.array_equal(read(tmp_path, lines(np.flatnonzero(~lost) % 65536)), lost)


PAYLOADS = [udp(rtp(number)) for number in NUMBERS]
COOKED = struct.pack(">3H8sH", 0, 1, 6, b"", 0x0800)
CAPTURES = {
    "big-endian, in nanoseconds": pcap(frames(NUMBERS), order=">", magic=0xA1B23C4D),
    "only the headers": pcap(frames(NUMBERS, payload=900), kept=54),
    "IPv6": pcap([ethernet(ipv6(each), "86dd") for each in PAYLOADS]),
    "a VLAN": pcap([ethernet(ipv4(each), "810000050800") for each in PAYLOADS]),
    "IP options": pcap([ethernet(ipv4(p, options=b"\1" * 4 * (p[11] % 3))) for p in PAYLOADS]),
    "Linux's any": pcap([COOKED + ipv4(each) for each in PAYLOADS], traces.LINUX_COOKED),
    "bare IP": pcap(map(ipv4, PAYLOADS), traces.RAW_IP),
    "loopback": pcap([b"\2\0\0\0" + ipv4(each) for each in PAYLOADS], traces.LOOPBACK),
    "a TURN relay": pcap([ethernet(ipv4(udp(b"\x40\0\0\x20" + rtp(n)))) for n in NUMBERS]),
    "a second interface": pcapng(map(ipv4, PAYLOADS), (traces.ETHERNET, traces.RAW_IP), ">"),
    "two sections": pcapng(frames(NUMBERS[:99])) + pcapng(map(ipv4, PAYLOADS[99:]), (101,)),
    "among RTCP and TCP": pcap(
        frames(NUMBERS)
        + frames(range(900), kind=200)
        + [ethernet(ipv4(udp(rtp(number)), protocol=6)) for number in range(900)]
    ),
    "with ICMP's quotes of the lost": pcap(
        frames(NUMBERS)
        + [
            ethernet(ipv4(b"\3\3" + bytes(6) + ipv4(udp(rtp(number))), protocol=1))
            for number in 65400 + np.flatnonzero(LOST)
        ]
    ),
}


@pytest.mark.parametrize("name", CAPTURES)
def test_rtp_is_found_under_any_headers(tmp_path, caplog, name):
    assert read(tmp_path, CAPTURES[name]).tolist() == LOST.tolist()
    assert not caplog.text


def test_a_capture_that_was_cut_off_is_read_up_to_there(tmp_path, caplog):
    assert read(tmp_path, pcap(frames([*NUMBERS, 70000]))[:-9]).tolist() == LOST.tolist()
    assert "ends within a packet" in caplog.text


def bsd_ping(lost):
    reply, timeout = (
        "64 bytes from a: icmp_seq={} ttl=5 time=1 ms",
        "Request timeout for icmp_seq {}",
    )
    body = [(timeout if flag else reply).format(at) for at, flag in enumerate(lost)]
    return lines(["PING a (192.0.2.1): 56 data bytes", *body])


def windows_ping(lost):
    reply = "Reply from 192.0.2.1: bytes=32 time<1ms TTL=57"
    failures = ["Request timed out.", "Reply from 192.0.2.9: Destination host unreachable."]
    body = [failures[at % 2] if flag else reply for at, flag in enumerate(lost)]
    return "\r\n".join(["", "Pinging 192.0.2.1 with 32 bytes of data:", *body, ""])


def ping_with_errors(lost):
    """An error and a duplicate have sequence numbers too."""
    extra = "From 192.0.2.9 icmp_seq=1 Destination Host Unreachable\n"
    extra += "64 bytes from 192.0.2.1: icmp_seq=3 ttl=57 time=11.2 ms (DUP!)\n"
    return traces.linux_ping(lost).replace("data.\n", "data.\n" + extra)


@pytest.mark.parametrize("write", [traces.linux_ping, bsd_ping, windows_ping, ping_with_errors])
def test_ping_shows_the_losses_at_both_ends(tmp_path, write):
    assert read(tmp_path, write(LOST_AT_ENDS)).tolist() == LOST_AT_ENDS.tolist()


@pytest.mark.parametrize("write", [traces.evalvid, lines, lambda numbers: pcap(frames(numbers))])
def test_the_senders_record_shows_them_too(tmp_path, write):
    sent = 65535 + np.arange(len(LOST_AT_ENDS))
    found = read(tmp_path, write(sent[~LOST_AT_ENDS]), sent=write(sent))
    assert found.tolist() == LOST_AT_ENDS.tolist()


def test_evalvid_without_the_senders_dump_gets_a_notice(tmp_path, caplog):
    assert read(tmp_path, traces.evalvid(NUMBERS)).tolist() == LOST.tolist()
    assert "channel.sent" in caplog.text


PING = traces.linux_ping(LOST)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (lines([*range(0, 300, 2), *range(300)]), {"format": "sequence"}, "start again"),
        (lines([1200, 80, 1200, 940, 80, 1200]), {}, "no flags, nor in sequence"),
        (lines([1, 2, 3, 10**12]), {"format": "sequence"}, "jumps from 3 to 1000000000000"),
        (lines(NUMBERS), {"zero_is_lost": True}, "drop channel.polarity"),
        (lines(range(50)), {"sent": lines(range(40))}, "packet 40.*never sent"),
        (PING + PING, {}, "several runs"),
        (PING.replace("icmp_seq=2 ", ""), {}, "its totals say"),
        (PING, {"sent": lines(range(400))}, "drop channel.sent"),
        (traces.evalvid([1, 2]) + "oops\n", {}, "line 3"),
        (pcap([ethernet(ipv4(udp(bytes(40))))] * 9), {}, "no RTP stream"),
        (pcap(frames(NUMBERS), link=127), {}, "link type 127"),
        (pcap(frames(NUMBERS)) + b"\xff" * 99, {}, "damaged at byte"),
        (pcap(frames(NUMBERS)), {"column": 1}, "channel.column does not apply"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_could_be_misread_is_refused(tmp_path, data, options, message):
    with pytest.raises(TraceError, match=message):
        read(tmp_path, data, **options)


def test_a_pattern_of_bit_errors_takes_flags_and_no_packets(tmp_path):
    (tmp_path / "a").write_bytes(traces.npy(LOST))
    assert np.array_equal(read_bit_errors(tmp_path / "a", TraceOptions()), LOST)
    for data in (PING.encode(), pcap(frames(NUMBERS))):
        (tmp_path / "a").write_bytes(data)
        with pytest.raises(TraceError, match="use channel: trace"):
            read_bit_errors(tmp_path / "a", TraceOptions())
