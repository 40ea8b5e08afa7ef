"""What FFmpeg cannot vouch for: that annexes are used, Annex R, and syntax spelt out in bits."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from codec.base.errors import UnsupportedFeatureError
from codec.h263.decoder.parsed_stream import format_of
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.stream_file import read_stream
from codec.h263.syntax.formats import LACKING_ANNEXES, Format
from codec.h263.syntax.picture_layer import PictureHeader, read_picture_header
from codec.model.macroblock import INTER4V, INTRA, LOST
from codec.resilience.slicing.none import NoSlices
from codec.video.size import Size
from tests.support.video import (
    BASELINE,
    QCIF,
    as_bytes,
    built_in,
    coded_and_shown,
    decibels,
    decode,
    encode,
    ffmpeg_decode,
    macroblocks_of,
)

pytestmark = pytest.mark.slow

START = "0000000000000000 1"


def plain_header(intra, modes="0000", cpm="0"):
    return f"{START} 00000 00000000 10000 010 {not intra:b} {modes} 01010 {cpm} 0"


def extended_header(modes="0000000000", reserved="000", kind="000 00", submodes=""):
    opptype = f"010 0 {modes} 1 {reserved}"
    return f"{START} 00000 00000000 10000 111 001 {opptype} {kind} 0 001 0 {submodes} 01010 0"


def flat(value, count):
    return f"1 0011 {f'{value:08b}' * 6}" * count


LACKING = {
    "C": plain_header(True, cpm="1"),
    "E": plain_header(True, "0100"),
    "G": plain_header(False, "0001"),
    "M": extended_header(kind="010 00"),
    "N": extended_header("0000001000"),
    "O": extended_header(kind="011 00"),
    "P": extended_header(kind="001 10"),
    "Q": extended_header(kind="001 01"),
    "U": extended_header(reserved="100"),
    "V": extended_header("0000010000", reserved="010"),
}


@pytest.mark.parametrize("letter", LACKING_ANNEXES)
def test_a_feature_that_we_lack_is_named(tmp_path, letter):
    (tmp_path / "x.263").write_bytes(as_bytes(LACKING[letter], flat(40, 99)))
    with pytest.raises(UnsupportedFeatureError, match=f"{LACKING_ANNEXES[letter]} .Annex {letter}"):
        read_stream(tmp_path / "x.263")


def test_a_feature_that_only_some_pictures_need_is_named_too(tmp_path):
    pictures = [extended_header(), extended_header(), LACKING["O"]] * 4
    (tmp_path / "x.263").write_bytes(b"".join(as_bytes(each, flat(40, 99)) for each in pictures))
    with pytest.raises(UnsupportedFeatureError, match="Annex O"):
        read_stream(tmp_path / "x.263")


def test_a_header_reads_back_as_written():
    random = np.random.default_rng(0)
    for _ in range(300):
        annexes = frozenset(letter for letter in "DFIJKRST" if random.random() < 0.5)
        flag = (random.random(6) < 0.5).tolist()
        form = Format(
            Size(*(4 * random.integers(1, [513, 289])).tolist()) if flag[0] else QCIF,
            extended=True,
            annexes=annexes,
            references=int(random.integers(1, 51)) if flag[1] else 1,
            custom_clock=Fraction(1_800_000, 1001 * int(random.integers(1, 128)))
            if flag[2]
            else None,
            unlimited_vectors=flag[3] and "D" in annexes,
            rectangular_slices=flag[3] and "K" in annexes,
        )
        time = int(random.integers(form.ticks_in_cycle))
        header = PictureHeader(form, time, flag[4], int(random.integers(1, 32)), 1, flag[5])
        bits = header.bits()
        assert read_picture_header(as_bytes("111", bits), 3, form) == (header, 3 + len(bits))


def test_each_annex_is_put_to_use():
    clip = built_in(frames=12, skip=3)
    plain = len(bytes(encode(clip, qp=3, extended_header=True)))
    for letter in "FIJS":
        assert len(bytes(encode(clip, qp=3, annexes=(letter,)))) < plain, letter
    coded = macroblocks_of(encode(clip, qp=4, annexes=("I", "J")))
    assert set(coded["direction"][coded["mode"] == INTRA]) == {0, 1, 2}
    assert (coded["mode"] == INTER4V).mean() > 0.1
    changing = macroblocks_of(encode(clip, bitrate=20_000, annexes=("T",)))["qp"]
    assert np.abs(np.diff(changing.reshape(-1, 11))).max() > 2


@pytest.mark.parametrize("annexes", ["R", "DFIJR", "DFIJKRST"])
def test_under_annex_r_damage_stays_in_its_segment(annexes):
    def spoilt_rows(letters):
        bitstream = encode(built_in(frames=10, skip=3), annexes=tuple(letters))
        clean = decode(bitstream.surviving(), format_of(bitstream))
        damaged = decode(bitstream.surviving(np.arange(90) != 9 + 4), format_of(bitstream))
        planes = (plane.reshape(9, -1) for plane in QCIF.planes(clean[-1] != damaged[-1]))
        return np.flatnonzero(np.hstack([*planes]).any(axis=1)).tolist()

    assert spoilt_rows(annexes) == [4]
    assert len(spoilt_rows(annexes.replace("R", ""))) > 1


def test_under_annex_r_a_segment_decodes_as_ffmpeg_decodes_a_picture_of_its_own():
    bitstream = encode(built_in(frames=10, skip=3), annexes=tuple("DIJR"))
    strip, parts = Format(Size(176, 16), True, frozenset("DIJ")), []
    for segments in bitstream.pictures:
        header, _ = read_picture_header(segments[0], 0, format_of(bitstream))
        bits = "".join(f"{byte:08b}" for byte in segments[4])
        alone = header._replace(format=strip, states_format=True)
        parts.append(as_bytes(alone.bits(), bits[29:]))
    ours = decode(bitstream.surviving(), format_of(bitstream))[:, 64 * 176 : 80 * 176]
    assert decibels(ours, ffmpeg_decode(b"".join(parts))[:, : 16 * 176]).min() >= 50
    assert macroblocks_of(bitstream)["vy"][:, 44:55].any()


def test_rectangular_slices_in_any_order(tmp_path):
    first = f"1 {4:07b} 1 {7 - 1:04b} 1"
    second = f"{START} 1 {0:07b} 01010 {4 - 1:04b} 1 00"
    header = extended_header("0000010000", submodes="11")
    data = as_bytes(header, first, flat(200, 63), second, flat(30, 36))
    (tmp_path / "x.263").write_bytes(data * 2)
    stream = read_stream(tmp_path / "x.263")
    assert stream.pictures == [data, data]
    luma = QCIF.planes(decode(stream.pictures, stream.format)[1])[0]
    assert (luma[:, :64] == 30).all() and (luma[:, 64:] == 200).all()


def test_a_broken_slice_keeps_its_whole_rows_and_a_short_one_all():
    header, forbidden_dc = extended_header("0000010000", submodes="00"), flat(128, 1)
    data = as_bytes(
        f"{header} 1 {0:07b} 1 {flat(40, 5)}",
        f"{START} 1 {5:07b} 01010 1 00 {flat(50, 20)} {forbidden_dc} {flat(50, 14)}",
        f"{START} 1 {40:07b} 01010 1 00 {flat(60, 59)}",
    )
    modes = Parser(BASELINE).parse(data).macroblocks["mode"]
    assert np.flatnonzero(modes == LOST).tolist() == list(range(22, 40))


def test_long_vectors_under_the_plain_header():
    """Each difference is +15 or −15 pixels, so predictors run past ±16 and words change meaning."""
    first = encode(built_in(frames=1), sync=NoSlices()).surviving()[0]
    plus, minus = "00000000010 0", "00000000010 1"
    row = "".join(f"0 1 11 {word} 1" for word in [plus] * 4 + [minus] * 6 + [plus])
    second = as_bytes(plain_header(False, "1000"), row, "1" * 88)
    vx = Parser(BASELINE).parse(second).macroblocks["vx"][:11, 0]
    assert vx.tolist() == [30, 60, 26, 56, 26, -4, -34, 0, -30, -60, -30]
    assert decibels(decode([first, second]), ffmpeg_decode(first + second)).min() >= 50


def test_a_lost_extended_header_is_inferred_with_its_rounding():
    coded = encode(built_in(frames=9), annexes=("K",), intra_period=5)
    whole, headless = Parser(format_of(coded)), Parser(format_of(coded))
    headless.parse(b"".join(coded.pictures[0]))
    expected = [whole.parse(data).syntax for data in coded.surviving()][1:]
    assert [
        headless.parse(b"".join(picture[1:])).syntax for picture in coded.pictures[1:]
    ] == expected
    assert [syntax.rounding for syntax in expected] == [1, 0, 1, 0, 0, 1, 0, 1]


def test_only_what_needs_it_gets_the_extended_header():
    clip = built_in(frames=1)
    assert not coded_and_shown(clip)[2].extended
    assert not coded_and_shown(built_in(frames=1, resize="174x142"))[2].extended
    assert coded_and_shown(clip, extended_header=True)[2].extended
    assert coded_and_shown(replace(clip, frame_rate=Fraction(50)))[2].custom_clock == 50
