"""One pattern of losses, in every form that it is found in."""

import numpy as np
import pytest

from channel.errors import TraceError
from channel.trace_file import read_trace

LOST = np.random.default_rng(0).random(400) < 0.1
DIGITS = "".join("01"[int(flag)] for flag in LOST)
LINES = "\n".join(DIGITS) + "\n"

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
    "compact": np.packbits(LOST, bitorder="little").tobytes(),
    "bit bytes": np.where(LOST, 0x81, 0x7F).astype("u1").tobytes(),
    "frame bytes": np.where(LOST, 0x20, 0x21).astype("u1").tobytes(),
    "bit words": np.where(LOST, 0x81, 0x7F).astype("<u2").tobytes(),
    "frame words": np.where(LOST, 0x6B20, 0x6B21).astype("<u2").tobytes(),
    "big-endian words": np.where(LOST, 0x6B20, 0x6B21).astype(">u2").tobytes(),
}


def read(tmp_path, data, form="auto", polarity="one-is-lost"):
    (tmp_path / "trace").write_bytes(data)
    return read_trace(tmp_path / "trace", form, polarity)


@pytest.mark.parametrize("name", FORMS)
def test_every_form(tmp_path, name):
    assert read(tmp_path, FORMS[name]).tolist() == LOST.tolist()


@pytest.mark.parametrize("name", ["digits", "compact"])
def test_polarity(tmp_path, name):
    assert (read(tmp_path, FORMS[name], polarity="zero-is-lost") == ~LOST).all()


def test_the_format_can_be_forced(tmp_path):
    assert read(tmp_path, b"1", "g191-compact").tolist() == [1, 0, 0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"", {}, "no flags"),
        (b" \n", {}, "no flags"),
        (b"# nothing\n", {}, "no flags"),
        (b"lost\n0\n1\n", {}, "line 1: 'l' is not a flag"),
        (b"0\r\n1\r\n2\r\n", {}, "line 3: '2'"),
        (b"0\n#N/A\n1\n", {}, "line 2: '#'"),
        (b'0\n""\n1\n', {}, "line 2: a cell is empty"),
        (b"0,1,,0", {}, "a cell is empty"),
        (b"0.1\n0.0\n", {}, "line 1"),
        (b"0,1\n1,0\n", {}, "columns"),
        (LOST.tobytes(), {}, "a flag a byte"),
        (FORMS["frame words"][:-1], {}, "damaged or cut at byte 798"),
        (FORMS["bit bytes"], {"polarity": "zero-is-lost"}, "polarity"),
        (FORMS["compact"], {"form": "text"}, "not text"),
        (FORMS["digits"], {"form": "g191-words"}, "not in the form"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_could_be_misread_is_refused(tmp_path, data, options, message):
    with pytest.raises(TraceError, match=message):
        read(tmp_path, data, **options)
