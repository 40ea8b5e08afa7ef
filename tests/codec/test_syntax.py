"""Corners of the syntax that neither encoder writes, spelt out in bits; and damaged streams."""

import subprocess
import sys
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest

from codec.base.errors import VideoError
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.stream_file import read_stream
from codec.h263.syntax import tables
from codec.resilience.concealment import CONCEALMENTS
from codec.video.size import Size
from tests.support.video import (
    BASELINE,
    QCIF,
    as_bytes,
    built_in,
    coded_and_shown,
    decode,
    encode,
    ffmpeg_decode,
)

PICTURE_START = "0000000000000000 1 00000"
GOB_START = "0000000000000000 1"


def intra_header(extra=""):
    return f"{PICTURE_START} 00000000 10000 010 0 0000 01010 0 {extra} 0"


def flat_macroblocks(value, count, before=""):
    return f"{before} 1 0011 {f'{value:08b}' * 6}" * count


@pytest.mark.parametrize(
    "words",
    [
        [*" ".join(tables.MCBPC_I.values()).split(), tables.MCBPC_STUFFING],
        [*" ".join(tables.MCBPC_P.values()).split(), tables.MCBPC_STUFFING],
        tables.CBPY.split(),
        tables.MVD,
        [*" ".join(tables.TCOEF.values()).split(), tables.TCOEF_ESCAPE],
        [*" ".join(tables.INTRA_TCOEF.values()).split(), tables.TCOEF_ESCAPE],
    ],
)
def test_no_code_word_begins_another(words):
    assert not any(second.startswith(first) for first, second in permutations(words, 2))


def test_supplemental_bytes_stuffing_and_an_unaligned_gob_header():
    data = as_bytes(
        intra_header(extra="1 10101010 1 11110000"),
        flat_macroblocks(40, 22, before=tables.MCBPC_STUFFING),
        f"{GOB_START} 00010 00 00111",
        flat_macroblocks(255, 77),
        f"{GOB_START} 11111",
    )
    luma = QCIF.planes(decode([data])[0])[0]
    assert (luma[:32] == 40).all()
    assert (luma[32:] == 128).all()
    assert (decode([data]) == ffmpeg_decode(data)).all()


def test_an_error_costs_its_gob_and_the_rest_of_its_segment():
    forbidden_dc = flat_macroblocks(128, 1)
    data = as_bytes(
        intra_header(),
        flat_macroblocks(40, 25) + forbidden_dc + flat_macroblocks(40, 18),
        f"{GOB_START} 00100 00 00111",
        flat_macroblocks(90, 55),
    )
    assert Parser(BASELINE).parse(data).macroblocks["segment"][::11].tolist() == [
        0,
        0,
        -1,
        -1,
        1,
        1,
        1,
        1,
        1,
    ]


def test_a_lost_picture_header_is_inferred_only_from_what_arrived():
    pictures = encode(built_in(frames=4), intra_period=3).pictures
    headless = [b"".join(picture[1:]) for picture in pictures]
    assert Parser(BASELINE).parse(headless[0]).missing_macroblocks == 11, "the first is intra"
    parser = Parser(BASELINE)
    assert parser.parse(b"").missing_macroblocks == 99
    assert parser.parse(pictures[1][0]).missing_macroblocks == 88
    assert parser.parse(headless[1]).missing_macroblocks == 99
    assert parser.parse(b"".join(pictures[1])).missing_macroblocks == 0
    # With a GFID to compare with, both picture types can be told.
    assert [parser.parse(data).missing_macroblocks for data in headless[2:]] == [11, 11]


def test_a_file_is_cut_into_pictures_without_their_headers(tmp_path):
    bitstream = encode(built_in(frames=6, skip=3))
    damaged = bitstream.surviving(~np.isin(np.arange(54), [9, 18, 19, 40]))
    (tmp_path / "x.263").write_bytes(b"".join(damaged))
    stream = read_stream(tmp_path / "x.263")
    assert (stream.pictures, stream.frame_rate) == (damaged, Fraction(10000, 1001))


def survive_damage():
    """Runs with bounds checks on."""
    random = np.random.default_rng(0)
    clip = built_in(frames=5, skip=20, resize="72x52")
    streams = [
        coded_and_shown(built_in(frames=5, skip=20), bitrate=20_000),
        coded_and_shown(clip, qp=2, annexes=tuple("DFIJKRST"), references=3),
        coded_and_shown(clip, annexes=tuple("FIKST"), references=2),
        coded_and_shown(clip, annexes=tuple("DJR")),
    ]
    for round_ in range(1800):
        (coded, shown, form), pictures = streams[random.integers(len(streams))], []
        for data in coded:
            bits = np.unpackbits(np.frombuffer(data, np.uint8))
            bits ^= random.random(len(bits)) < 10.0 ** -random.integers(1, 5)
            noise = random.integers(0, 256, 300, np.uint8) * (random.random(300) < 0.5)
            choices = (np.packbits(bits), np.packbits(bits[random.integers(len(bits)) :]), noise)
            damaged = choices[random.choice(3, p=[0.8, 0.1, 0.1])]
            pictures.append(damaged[: random.integers(2 * len(damaged) + 1)].tobytes())
        method = list(CONCEALMENTS.values())[round_ % len(CONCEALMENTS)]
        try:
            assert decode(pictures, form, concealment=method()).shape == shown.shape
        except VideoError as error:
            assert "uses" in str(error) or "changes from" in str(error)


def overrun_is_caught():
    from codec.metrics.quality import plane_errors

    with pytest.raises(IndexError):
        short, size = np.zeros((1, 40), np.uint8), Size(8, 8)
        plane_errors(short, size, np.zeros(96, np.uint8), size, size.chroma, np.zeros((1, 3), int))


@pytest.mark.slow
def test_no_damage_makes_the_codec_leave_its_arrays(pytestconfig):
    """In a process of its own, where the fuzzer sets up a compiler that checks bounds."""
    steps = (
        "from tests.fuzzing.search import fuzz; fuzz(inputs=3000); "
        "from tests.codec.test_syntax import *; overrun_is_caught(); survive_damage()"
    )
    done = subprocess.run(
        [sys.executable, "-c", steps], cwd=pytestconfig.rootpath, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
