"""Traces of capacity, as people have them."""

import gzip
import json

import numpy as np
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
    ],
)
def test_every_form_gives_the_same_capacity_and_wraps_round(read, content, options):
    trace = read(content, **options)
    assert trace.capacity.bitrates(SECONDS) == pytest.approx([1.5e6, 0, 3e6, 1.5e6], abs=0.01)
    assert str(trace).endswith(
        "3 s, mean 1.5 Mbit/s, outages of 200 ms or more: 1 (1 s in all, the longest 1 s)"
    )


def test_mahimahi(read):
    assert read("1\n").mean_bitrate == 1504 * 8 * 1000
    trace = read("".join(f"{n}\n" for n in [0, 10, 10, 999, 1000, 1500, 2000]))
    assert trace.capacity.bitrates(SECONDS[:3]) == pytest.approx(np.array([5, 2]) * 1504 * 8)
    assert "outages of 200 ms or more: 3 (1.99 s in all, the longest 0.989 s)" in str(trace)


def test_opennetlabs_loss_is_used_and_its_round_trip_gets_a_notice(read, caplog):
    entries = ({"duration": 500, "capacity": 1000, "loss": loss, "rtt": 80} for loss in (0, 0.2))
    trace = read(pattern(*entries))
    assert trace.capacity.losses.tolist() == [0, 0.2] and "10 % loss of its own" in str(trace)
    assert "The rtt in" in caplog.text


def test_an_outlier_that_sets_the_mean_gets_a_notice(read, caplog):
    read(pattern(*({"duration": 1000, "capacity": kbps} for kbps in [900] * 30 + [8e6])))
    assert "give it in kB or packets" in caplog.text


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("# nothing\n", {}, "nothing but comments"),
        (bytes(range(256)), {}, "is not text"),
        ("0\n0\n0\n", {}, "only zeros"),
        ("time_s,kbps\n0,0\n1,0\n", {}, "zero throughout"),
        (pattern({"duration": 5, "capacity": 0}), {}, "zero throughout"),
        (
            "0 4.1\n0.5 4.7\n",
            {},
            "its units. Set network.capacity.time_unit .* and network.capacity.rate_unit",
        ),
        (
            "time_s,bandwidth\n0,4\n1,5\n",
            {},
            r"Set network.capacity.rate_unit \(.*median rate is 4.5\)\.$",
        ),
        ("TIME_S,RATE_KBPS\n0,4\n1,5\n", {}, "rate_unit"),
        (CSV, {"rate_unit": "kbit/s"}, "the header of .* says Mbit/s"),
        (
            "time_s,up_mbps,down_mbps\n0,1,9\n1,0,9\n",
            {},
            "rate_column. The columns are time_s, up_mbps",
        ),
        ("time_s,rtt_ms\n0,40\n1,50\n", {}, "which column holds the rate"),
        (CSV + "1.5,2\n", {}, "line 5: the time goes backwards"),
        (CSV + "3,-2\n", {}, "line 5: the rate is negative"),
        (CSV + "3,2e9\n", {}, "too high to be in Mbit/s"),
        ("time_s;kbps\n0,5;900\n1,5;1.500\n", {}, "line 3"),
        (CSV + "3,nan\n4,1\n", {}, "line 5"),
        (CSV + "3,1,500\n", {}, "line 5"),
        (CSV + "3,\n4,1\n", {}, "line 5"),
        (CSV + "9999999,1\n", {}, "over 7 days"),
        ("time_s,mbps\n0,1\n", {}, "fewer than two rows"),
        ("1.5\n2.5\n", {}, "a column of time and one of rate"),
        ("0\n1\n0\n", {}, "losses go under channel.path"),
        ("1\n2\n3.5\n", {}, "line 3"),
        ("1700000000000\n1700000000005\n", {}, "over 7 days"),
        ("1\n2\n", {"time_unit": "s"}, "time_unit is for a table"),
        ('{"uplink": {}}', {}, "not OpenNetLab's JSON"),
        ("[" * 100_000, {}, "not OpenNetLab's JSON"),
        (pattern(), {}, "not OpenNetLab's JSON"),
        (pattern({"duration": 5, "capacity": 9, "loss": 20}), {}, "entry 1"),
        (pattern({"duration": None, "capacity": 9}), {}, "entry 1"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_trace_is_refused_with_its_cause(read, content, options, message):
    with pytest.raises(TraceError, match=message):
        read(content, **options)


def test_the_limits_of_size(read, monkeypatch):
    monkeypatch.setattr(reader, "MAX_CAPACITY_ROWS", 3)
    with pytest.raises(TraceError, match="over 3 rows"):
        read(CSV)
    monkeypatch.setattr(reader, "MAX_CAPACITY_BYTES", 1 << 20)
    with pytest.raises(TraceError, match="more than 1 MiB"):
        read(gzip.compress(b"1\n" * 600_000))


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
