"""One pattern of losses, in every form that it is found in."""

import pickle

import numpy as np
import pytest

from channel.errors import TraceError
from tests.support import traces
from tests.support.traces import PACKERS, npy, read

LOST = np.random.default_rng(0).random(400) < 0.1
DIGITS = "".join("01"[int(flag)] for flag in LOST)
LINES = "\n".join(DIGITS) + "\n"

COMPACT = np.packbits(LOST, bitorder="little").tobytes()
COUNTS = "time_s,packets_received,packets_lost\n" + traces.lines(
    f"{n},{100 - (n < 12)},{n < 12:d}" for n in range(120)
)

FORMS = {
    "digits": DIGITS.encode(),
    "digits, wrapped": f"{DIGITS[:80]}\n{DIGITS[80:]}\n\n".encode(),
    "lines": LINES.encode(),
    "CRLF": LINES.replace("\n", "\r\n").encode(),
    "BOM": LINES.encode("utf-8-sig"),
    "UTF-16": LINES.encode("utf-16"),
    "UTF-16 without a mark": LINES.encode("utf-16-le"),
    "commas": ", ".join(DIGITS).encode(),
    "a comment": f"# 10 % loss in Köln\n{LINES}".encode("cp1252"),
    "savetxt": "".join(f"{float(flag):.18e}\n" for flag in LOST).encode(),
    "a spreadsheet's exponents": "".join(f"{float(flag):.2E}\n" for flag in LOST).encode(),
    "bit bytes": np.where(LOST, 0x81, 0x7F).astype("u1").tobytes(),
    "frame bytes": np.where(LOST, 0x20, 0x21).astype("u1").tobytes(),
    "bit words": np.where(LOST, 0x81, 0x7F).astype("<u2").tobytes(),
    "frame words": np.where(LOST, 0x6B20, 0x6B21).astype("<u2").tobytes(),
    "big-endian words": np.where(LOST, 0x6B20, 0x6B21).astype(">u2").tobytes(),
} | traces.tables(LOST)


@pytest.mark.parametrize("name", FORMS)
def test_every_form(tmp_path, name):
    assert read(tmp_path, FORMS[name]).tolist() == LOST.tolist()


@pytest.mark.parametrize("name", ["digits", "commas", "JSON numbers", "JSON booleans", "TSV"])
@pytest.mark.parametrize("characters", [61, 62, 63])
def test_the_end_of_a_block_may_fall_anywhere(tmp_path, monkeypatch, name, characters):
    monkeypatch.setattr("channel.traces.text._BLOCK_CHARACTERS", characters)
    assert read(tmp_path, FORMS[name]).tolist() == LOST.tolist()


def test_polarity(tmp_path):
    assert (read(tmp_path, DIGITS, zero_is_lost=True) == ~LOST).all()
    assert (read(tmp_path, COMPACT, format="packed-lsb", zero_is_lost=True) == ~LOST).all()


@pytest.mark.parametrize("mark", ["", "-1", "NaN", "timeout", "LOST", "0"])
def test_a_probe_is_lost_if_it_has_no_time_or_no_row(tmp_path, mark):
    rows = [f"{n},{mark if lost else 30.25}" for n, lost in enumerate(LOST) if n != 7]
    lost = read(tmp_path, traces.lines(["seq,rtt_ms", *rows]))
    assert lost.tolist() == (LOST | (np.arange(400) == 7)).tolist()


def test_a_time_rounded_to_zero_or_between_unequal_clocks_is_no_loss(tmp_path):
    assert read(tmp_path, "seq,owd_ms\n0,-1.5\n1,2\n3,-0.25\n").tolist() == [0, 0, 1, 0]
    assert read(tmp_path, "rtt_ms\n0\n1\n-1\n3\n").tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("options", [{"column": 2}, {"column": 3, "format": "round-trips"}])
def test_a_column_with_no_name_may_hold_words_or_times(tmp_path, options):
    rows = (f"{n},LOSS," if lost else f"{n},ok,{20 + n % 7 * 3}" for n, lost in enumerate(LOST))
    assert read(tmp_path, traces.lines(rows), **options).tolist() == LOST.tolist()


def test_the_format_can_be_forced(tmp_path):
    assert read(tmp_path, b"1", format="g191-compact").tolist() == [1, 0, 0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"", {}, "is empty"),
        (b" \n", {}, "is empty"),
        (b",", {}, "no rows"),
        (b"# nothing\n", {}, "nothing but comments"),
        ("lost\n\N{FULLWIDTH DIGIT ZERO}\n1\n0\n".encode(), {}, "line 2"),
        (COUNTS.replace("packets_received", "packets").encode(), {}, "are intervals"),
        (COUNTS.encode(), {}, r"intervals.* 0.10 % \(12 of 12,000\)"),
        (b"lost\n0\nl\n1\n", {}, "line 3: 'l' in column 'lost' is not a flag"),
        (b"0\r\n1\r\n2\r\n", {}, "line 3: '2'"),
        (b"0\n#N/A\n1\n", {}, "line 2: '#"),
        (b'0\n""\n1\n', {}, "line 2: an empty cell"),
        (b"0,1,,0", {}, "a cell is empty"),
        (b"0.1\n0.0\n", {}, "line 1"),
        (b"0,1\n1,0\n", {}, "columns"),
        (LOST.tobytes(), {}, "no kind"),
        (FORMS["frame words"][:-1], {}, "damaged or cut at byte 798"),
        (FORMS["bit bytes"], {"zero_is_lost": True}, "polarity"),
        (COMPACT, {}, "set channel.format to packed-lsb"),
        (FORMS["digits"], {"format": "g191-words"}, "not in the form"),
        (b",0,1,0,0,1", {}, "an empty cell"),
        (b"seq,lost\n0,0\n1,\n2,1\n", {}, "line 3: an empty cell"),
        (b"seq,lost\n0,0\n1,1\n", {"column": "lots"}, "no one such column.*'seq', 'lost'"),
        (b"a,b\n0,1\n1,0\n", {}, "channel.column"),
        (b"[0, 1, null, 0]", {}, "value 3: 'null'"),
        (b"[0, 1, 0", {}, "JSON|cut|closed"),
        (b'{"a": ' * 100_000, {}, "no JSON"),
        (npy(np.array([0, 1, np.nan])), {}, "not a flag|empty"),
        (npy(np.zeros((2, 3, 4))), {}, "shape"),
        (FORMS["npy of booleans"][:-9], {}, "cut short"),
        (FORMS["Parquet"][:-9], {}, "cut short"),
        (FORMS["npy of booleans"], {"format": "packed-lsb"}, "drop channel.format"),
        (FORMS["lines"], {"ssrc": 1}, "channel.ssrc does not apply"),
        (COMPACT, {"format": "packed-lsb", "column": 1}, "channel.column does not apply"),
        (traces.zipped(b"0", b"1"), {}, "archive of 2 files"),
        (b"MATLAB 5.0 MAT-file" + bytes(range(200)), {}, "no kind"),
        (traces.lines([0, 0, 3, 3, 3, 7, 7, 7, 12, 12, 30, 30]), {}, "capacity.*Mahimahi"),
        (b"0.0 4.5\n1.0 3.2\n2.0 5.1\n3.0 0.4\n", {}, "Times and rates go"),
        (b"time,bandwidth_kbps\n0,900\n1,450\n", {}, "capacity.*bandwidth_kbps"),
        (b'{"uplink": {"trace_pattern": [{"capacity": 500}]}}', {}, "capacity.*OpenNetLab"),
        (b"[  5]   0.00-1.00   sec   128 KBytes  1.05 Mbits/sec  0/91 (0%)\n", {}, "iperf"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_could_be_misread_is_refused(tmp_path, data, options, message):
    with pytest.raises(TraceError, match=message):
        read(tmp_path, data, **options)


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("name", ["lines", "frame words", "CSV of pandas", "Parquet"])
def test_any_form_may_be_compressed_but_not_cut_short(tmp_path, packer, name):
    packed = PACKERS[packer](FORMS[name])
    assert read(tmp_path, packed).tolist() == LOST.tolist()
    with pytest.raises(TraceError, match="cut short"):
        read(tmp_path, packed[: len(packed) * 2 // 3])


@pytest.mark.parametrize("column", ["b", "B", 2])
def test_a_column_is_chosen_by_name_or_number(tmp_path, column):
    assert read(tmp_path, "a,b\n0,1\n1,0\n1,0\n", column=column).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("name", "options", "notice"),
    [
        ("a column of arrivals", {}, "0 is taken as the mark of a loss"),
        ("CSV of pandas", {}, ""),
        ("npy of booleans", {}, ""),
    ],
)
def test_only_a_guess_gets_a_notice(tmp_path, caplog, name, options, notice):
    read(tmp_path, FORMS[name], **options)
    assert notice in caplog.text and bool(caplog.text) == bool(notice)


class Trap:
    """Makes a file if it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    trap = Trap(tmp_path / "sprung")
    in_array = npy(np.array([trap], object))
    for data in (in_array, traces.zipped(in_array), pickle.dumps(trap), pickle.dumps(trap, 2)):
        with pytest.raises(TraceError, match=r"no table of numbers|no kind"):
            read(tmp_path, data)
    assert not trap.path.exists()
