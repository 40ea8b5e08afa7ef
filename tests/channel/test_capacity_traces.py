"""Traces of capacity, as people have them."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest

from channel.capacity_traces import reader
from channel.capacity_traces.reader import read_capacity
from channel.capacity_traces.table import TableOptions
from channel.capacity_traces.units import rate_unit_in, time_unit_in
from channel.errors import TraceError

SECONDS = np.arange(5) * 10**9


@pytest.fixture
def read(tmp_path):
    def read(content, form="auto", **options):
        (file := tmp_path / "link").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_capacity(file, "link", form, TableOptions(**options))

    return read


def pattern(*entries):
    return json.dumps({"type": "video", "uplink": {"trace_pattern": list(entries)}})


CSV = "time_s,rate_mbps\n0,1.5\n1,0\n2,3\n"
OMITTED, *IPERF_INTERVALS, TOTAL = (
    {"sum": {"seconds": 1, "bits_per_second": rate, "omitted": rate == 7}}
    for rate in (7, 1.5e6, 0, 3e6, 9)
)
IPERF_TEXT = """\
[ ID] Interval           Transfer     Bitrate         Retr  Cwnd
[  5]   0.00-1.00   sec   183 KBytes  1.50 Mbits/sec    0   84.8 KBytes
[  5]   1.00-2.00   sec  0.00 Bytes  0.00 bits/sec    0   84.8 KBytes
[  5]   2.00-3.00   sec   366 KBytes  3000 Kbits/sec    0   84.8 KBytes
- - - - - - - - - - - - - - - - - - - - - - - - -
[  5]   0.00-3.00   sec   549 KBytes  1.50 Mbits/sec    0             sender
"""


def events(*pairs):
    return "".join(json.dumps({"event": event, "data": data}) + "\n" for event, data in pairs)


def stamped(form):
    rows = (f"{form.format(second)},{rate}\n" for second, rate in enumerate((1.5, 0, 3)))
    return "timestamp,mbps\n" + "".join(rows)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CSV, {}),
        ("Drive to work,\nsep=,\n" + CSV + ",\n", {}),
        ("".join(f",{line}\n" for line in CSV.split()), {}),
        (CSV.replace("\n", "\r\n").encode("utf-16"), {}),
        (gzip.compress(CSV.encode("utf-8-sig"), mtime=0), {}),
        ("# a drive\n\nTime (ms);Bandwidth (kbit/s)\n7000;1500,0\n8000;0\n9000;3000\n", {}),
        (
            '"id","rateKbps","timeSec"\n"a, b",1500,1700000000\nc,0,1700000001\nc,3e3,1700000002',
            {},
        ),
        ("t [s]   capacity [kB/s]\n0 187.5\n1 0\n2 375\n", {}),
        ("seconds\tbytes_per_second\n0\t187500\n1\t0\n2\t375000\n", {}),
        ("0.0\t1.5\n1.0\t0\n2.0\t3\n", {"time_unit": "s", "rate_unit": "Mbit/s"}),
        ("time,rate\n0,1500\n1000,0\n2000,3000\n", {"time_unit": "ms", "rate_unit": "kbit/s"}),
        (
            "9 0 1.5\n9 1 0\n9 2 3",
            {"time_unit": "s", "rate_unit": "Mbit/s", "time_column": 2, "rate_column": 3},
        ),
        ("time_s,up_mbps,down_mbps\n0,1.5,9\n1,0,9\n2,3,9\n", {"rate_column": "up_mbps"}),
        (pattern(*({"duration": 1000, "capacity": kbps} for kbps in (1500, 0, 3000))), {}),
        (stamped("2024-03-01T10:00:{:02}Z"), {}),
        (stamped("2019.12.14_10.16.{:02}"), {}),
        (stamped("03/01/2024 1:00:{:02} PM"), {}),
        ("when,mbps\n20240301100059,1.5\n20240301100100,0\n20240301100101,3\n", {}),
        ("when,mbps\n23:59:58.5,1.5\n23:59:59.5,0\n00:00:00.5,3\n", {}),
        ("time_s,mbps\n0,1\n0,2\n1,0\n1,\n2,5\n2,1\n", {}),
        (CSV.replace("\n2,", "\n3600,"), {"pause": 10_000}),
        ("1.5Mbps 0.00\n0Mbps 0.00\n3000kbps 0.00\n", {"step": 1000}),
        ("mbps,signal\n1.5,7\n0,2\n3,9\n", {"step": 1000}),
        ("time_s\tmbps\tevent\n0\t1.5\t\n1\t0\thandover\n2\t3\t\n", {}),
        (json.dumps([{"duration_ms": 1000, "bandwidth_kbps": n} for n in (1500, 0, 3000)]), {}),
        (pd.read_csv(io.StringIO(CSV)).to_parquet(), {}),
        (IPERF_TEXT, {}),
        (IPERF_TEXT.replace("3000 Kbits", "366.2109375 KBytes"), {}),
        (json.dumps({"intervals": [OMITTED, *IPERF_INTERVALS], "server_output": IPERF_TEXT}), {}),
        (events(("start", {}), *(("interval", n) for n in IPERF_INTERVALS), ("end", TOTAL)), {}),
        ("1.5,Mbits/sec\n0,Mbits/sec\n3,Mbits/sec\n", {"step": 1000, "rate_unit": "Mbit/s"}),
        (json.dumps({"start": {"test_start": {}}, "intervals": IPERF_INTERVALS}), {}),
    ],
    ids=lambda value: str(value)[:30],
)
def test_every_form_gives_the_same_capacity_and_wraps_round(read, content, options):
    trace = read(content, **options)
    assert trace.capacity.bitrates(SECONDS) == pytest.approx([1.5e6, 0, 3e6, 1.5e6], abs=0.01)
    assert "3 s, mean 1.5 Mbit/s, outages of 200 ms or more: 1 (1 s in all, " in str(trace)
    assert "; rate from column" in str(trace)


def test_mahimahi(read):
    assert read("1\n").mean_bitrate == 1504 * 8 * 1000
    trace = read("".join(f"{n}\n" for n in [0, 10, 10, 999, 1000, 1500, 2000]))
    assert trace.capacity.bitrates(SECONDS[:3]) == pytest.approx(np.array([5, 2]) * 1504 * 8)
    assert "outages of 200 ms or more: 3 (1.99 s in all, the longest 0.989 s)" in str(trace)


def test_loss_and_delay_are_read_and_a_round_trip_is_halved(read):
    entries = [{"duration": 500, "capacity": 9, "loss": n / 5, "rtt": 80 + 20 * n} for n in (0, 1)]
    table = "time_s,kbps,delay_ms,loss (%)\n0,9,40,0\n0.5,9,50,20\n"
    for trace in (read(pattern(*entries)), read(table)):
        assert trace.capacity.losses.tolist() == [0, 0.2] and "10 % loss of its own" in str(trace)
        assert trace.capacity.delays_ns.tolist() == [40e6, 50e6]
    assert not len(read(pattern(*entries), delay_column="none").capacity.delays_ns)
    trace = read(table, delay_column="none", loss_column="none")
    assert str(trace).endswith("not used: 'delay_ms', 'loss (%)'")


def test_columns_with_no_name_act_only_as_they_are_named(read, caplog):
    table = "6Mbps 20ms 0\n9Mbps 30ms 40\n"
    assert str(read(table, step=16)).endswith("not used: 2, 3") and "rtt_column" in caplog.text
    capacity = read(table, step=16, rtt_column=2, loss_column=3, loss_unit="percent").capacity
    assert (capacity.delays_ns.tolist(), capacity.losses.tolist()) == ([10e6, 15e6], [0, 0.4])


def test_times_whose_seconds_were_dropped_share_their_minute(read):
    rows = (f"3/1/2024 9:{minute},{rate}\n" for minute in (58, 59) for rate in (1, 3))
    assert "120 s, mean 2 Mbit/s" in str(read("time,mbps\n" + "".join(rows)))


def test_a_pause_between_recordings_is_left_out(read, caplog):
    rows = (f"{n + 3570 * (n >= 30)},{1 + 2 * (n >= 30)}\n" for n in range(60))
    assert "60 s, mean 2 Mbit/s" in str(read("time_s,mbps\n" + "".join(rows)))
    assert "gaps of up to 3571 s" in caplog.text


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("# nothing\n", {}, "nothing but comments"),
        (bytes(range(256)), {}, "is binary"),
        ("0\n0\n0\n", {}, "only zeros"),
        ("time_s,kbps\n0,0\n1,0\n", {}, "zero throughout"),
        (pattern({"duration": 5, "capacity": 0}), {}, "zero throughout"),
        ("0 4.1\n0.5 4.7\n", {"rate_unit": "Mbit/s"}, "network.capacity.time_unit"),
        ("time_s,bandwidth\n0,4\n1,5\n", {}, r"rate_unit \(column 'bandwidth' begins 4, 5\)"),
        ("TIME_S,RATE_KBPS\n0,4\n1,5\n", {}, "rate_unit.*a bit or a byte"),
        (
            "time_s,Speed(km/h),download,upload\n0,99,1,9\n1,98,0,9\n",
            {"rate_unit": "Mbit/s"},
            r"rate_column \('download', 'upload'\)",
        ),
        ("time_s,rtt_ms\n0,40\n1,50\n", {}, "which column holds the rate"),
        ("1.0Mbps 20ms 0\n3.0Mbps 20ms 0\n", {}, "network.capacity.step"),
        (CSV + "1.5,2\n", {}, "line 5: '1.5' .* is earlier"),
        (CSV + "3,-2\n", {}, "line 5: '-2' .* is no rate"),
        (CSV + "3,2e9\n", {}, "line 5: .* 1 Tbit/s"),
        ("time_s;kbps\n0,5;900\n1,5;1.500\n", {}, "line 3"),
        (CSV + "3,1,500\n", {}, "line 5: it has more or fewer cells"),
        (CSV + "9999999,1\n", {}, "over 7 days"),
        ("time_s,mbps\n0,1\n", {}, "only one time"),
        ("time_s,uplinkThroughputBps\n0,4\n1,5\n", {}, "a bit or a byte"),
        ("time_s,site,mbps\n" + "0,a b,1\n1,c,2\n" * 9 + "No reply\n2,c,1\n", {}, "line 20"),
        (IPERF_TEXT * 2, {}, "several runs"),
        ("0\n1\n0\n", {}, "losses go under channel.path"),
        ("1\n2\n3.5\n", {}, "line 3"),
        ("1700000000000\n1700000000005\n", {}, "over 7 days"),
        ('{"uplink": {}}', {}, "no JSON with a list"),
        ("[" * 100_000, {}, "no JSON with a list"),
        (pattern({"duration": 5, "capacity": 9, "loss": 20}), {}, "row 1: '20' .* no share"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_trace_is_refused_with_its_cause(read, content, options, message):
    with pytest.raises(TraceError, match=message):
        read(content, **options)


def test_the_limits_of_size(read, monkeypatch):
    monkeypatch.setattr(reader, "MAX_TABLE_ROWS", 2)
    with pytest.raises(TraceError, match="over 2 rows"):
        read(CSV)
    monkeypatch.setattr(reader, "MAX_BYTES", 1 << 20)
    with pytest.raises(TraceError, match="over 1 MiB"):
        read(gzip.compress(b"1\n" * 600_000))


@pytest.mark.slow
def test_damage_gives_a_trace_or_a_clear_error(read):
    random = np.random.default_rng(0)
    originals = [CSV, "1\n5\n9\n", pattern({"duration": 500, "capacity": 9, "loss": 0.1})]
    refused = 0
    for case in range(900):
        text = list(originals[case % 3])
        for at in random.integers(len(text), size=2):
            text[at] = random.choice([*'0159.,;-e"\n\t #{]x', "", "99999999999"])
        try:
            capacity = read("".join(text)).capacity
        except TraceError:
            refused += 1
            continue
        assert capacity.period_ns > 0 < capacity.total_bytes[-1] < np.inf
        assert (np.diff(capacity.times_ns) >= 0).all() and (
            np.diff(capacity.total_bytes) >= 0
        ).all()
    assert 300 < refused < 850


def test_a_prefix_that_stands_apart_still_counts_and_any_other_factor_is_asked_about():
    rates = {
        "kbit/s": ["kiloBitsPerSecond", "rate_k_bps", "rate (kb/s)"],
        "Mbit/s": ["MegaBitsPerSecond", "rate (M bit/s)"],
        "kB/s": ["kiloBytesPerSec"],
        None: ["rate (1000 bit/s)", "thousand bits per second", "KiB/s", "Mibit/s"],
    }
    times = {
        "ms": ["timeMilliSeconds", "time_milli_seconds", "time (m s)"],
        "us": ["timeMicroSec"],
        None: ["time (1/100 s)", "time_centi_seconds"],
    }
    for unit_in, names in ((rate_unit_in, rates), (time_unit_in, times)):
        assert {unit: [n for n in names[unit] if unit_in(n) == unit] for unit in names} == names
