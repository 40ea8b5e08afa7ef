"""The entropy modes: what they write, and what they save from damage."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from codec.h263.decoder.parsed_stream import ParsedStream, format_of
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.plain import decode_plainly
from codec.h263.decoder.stream_file import read_stream
from codec.h263.entropy import ENTROPIES
from codec.h263.entropy.body import framed
from codec.h263.entropy.erec import Erec
from codec.h263.entropy.partitioned import Partitioned
from codec.h263.entropy.partitioned_vlc import PartitionedVlc
from codec.h263.entropy.reversed import Reversed
from codec.h263.entropy.semi_fixed import SemiFixed
from codec.h263.entropy.vlc import Vlc
from codec.h263.syntax.segment_headers import find_segments
from codec.h263.syntax.semi_fixed_code import DIFFERENCES, PART_BITS, WORDS
from codec.h263.syntax.tables import MVD
from codec.model.decoding import ReceivedStream
from codec.model.macroblock import INTER, INTRA, LOST
from codec.resilience.decoder_settings import DecoderSettings
from codec.resilience.slicing.none import NoSlices
from tests.support.video import built_in, coded_and_shown, decode, encode, macroblocks_of, panning

pytestmark = pytest.mark.slow

MODES = [*(method() for method in ENTROPIES.values()), SemiFixed(regions=4)]
GOB_HEADER_BITS = 29


@cache
def stream(entropy, **settings):
    return encode(built_in(frames=6, skip=4), entropy=entropy, **settings)


def bits_of(data):
    return "".join(f"{byte:08b}" for byte in data)


def fields_with_each_bit_flipped(bitstream, picture, segment, bits):
    """The segment's row of macroblocks as sent, and then as parsed after each single error."""
    before = sum(map(sum, bitstream.segment_bytes[:picture]))
    start = 8 * (before + sum(bitstream.segment_bytes[picture][:segment]))
    for flips in ([], *([start + bit] for bit in bits)):
        parser = Parser(format_of(bitstream), settled=True, salvage=True)
        for data in bitstream.flipped(np.array(flips, int)).surviving()[: picture + 1]:
            parsed = parser.parse(data)
        yield parsed.macroblocks[11 * segment : 11 * segment + 11]


def same_motion(first, second):
    return (first["mode"] == second["mode"]) & (first["vx"] == second["vx"]).all(axis=1)


@pytest.mark.parametrize("entropy", MODES, ids=str)
@pytest.mark.parametrize(
    "settings",
    [
        {"qp": 1},
        {"bitrate": 30_000, "intra_period": 4},
        {"bitrate": 90_000, "annexes": tuple("FIJKRST"), "references": 3},
    ],
)
def test_undamaged_it_decodes_exactly_and_imitates_no_start_code(tmp_path, entropy, settings):
    coded, shown, form = coded_and_shown(built_in(frames=6, skip=4), entropy=entropy, **settings)
    (tmp_path / "x.263").write_bytes(b"".join(coded))
    found = read_stream(tmp_path / "x.263")
    assert (found.format, len(find_segments(b"".join(coded)))) == (form, 6 * 9)
    assert (decode(found.pictures, form) == shown).all()
    strict = decode_plainly(coded, form, DecoderSettings(damaged="decode", localise=True), True)
    assert (np.array([picture.pixels for picture in strict]) == shown).all()


@pytest.mark.parametrize("entropy", MODES[1:], ids=str)
def test_gobs_of_several_rows_and_long_segments(entropy):
    sync = {} if entropy == Reversed() else {"sync": NoSlices()}
    clip = built_in("bikes", frames=3, skip=5, resize="208x432")
    coded, shown, form = coded_and_shown(clip, entropy=entropy, qp=4, **sync)
    assert (decode(coded, form) == shown).all()


def test_a_one_follows_every_fifteen_zeros():
    header = "0" * 16 + "1" + "000"
    data, sizes = framed(header, lambda spare: ["0" * 13, "0" * 16 + "1", "1" + "0" * spare])
    assert bits_of(data) == header[:17] + ("0" * 15 + "1") * 2 + "0011" + "000"
    assert sizes == (34, 18, 4)


@pytest.mark.parametrize("entropy", MODES, ids=str)
@pytest.mark.parametrize(
    ("annexes", "settings"),
    [
        ("", {"damaged": "decode"}),
        ("", {"damaged": "decode", "salvage": False}),
        ("FIJKRST", {"damaged": "decode", "localise": True}),
    ],
)
def test_parsing_only_the_damaged_segments_equals_plain_decoding(entropy, annexes, settings):
    random, clip = np.random.default_rng(0), built_in(frames=6, skip=4)
    bitstream = stream(entropy, annexes=tuple(annexes), references=1 + bool(annexes))
    bits, settings = 8 * len(bytes(bitstream)), DecoderSettings(**settings)
    flips = [np.flatnonzero(random.random(bits) < ber) for ber in np.geomspace(1e-5, 0.05, 24)]
    arrived = random.random((24, 54)) > random.choice([0, 0.3], (24, 1))
    scores = ParsedStream(bitstream).score(ReceivedStream(arrived, flips), clip, settings)
    for row, own in enumerate(flips):
        received = bitstream.flipped(own).surviving(arrived[row])
        shown = list(decode_plainly(received, format_of(bitstream), settings, settled=True))
        errors = (np.array([picture.pixels for picture in shown], int) - clip.pictures) ** 2
        assert (scores.errors[row].sum(axis=1) == errors.sum(axis=1)).all()
        assert scores.concealed_macroblocks[row] == sum(len(each.concealed) for each in shown)


def test_reversed_writes_the_second_half_backwards_at_no_cost():
    plain, halves = (stream(entropy, intra_period=1) for entropy in (Vlc(), Reversed()))
    for ours, theirs in zip(halves.pictures[0][1:], plain.pictures[0][1:], strict=True):
        ours, theirs = bits_of(ours), bits_of(theirs)
        assert len(ours) == len(theirs)
        assert any(
            ours == theirs[:cut] + "0" * spare + theirs[cut : len(theirs) - spare][::-1]
            for cut, spare in product(range(len(ours)), range(8))
        )
        assert ours != theirs


def test_reversed_keeps_an_error_to_its_half():
    bitstream = stream(Reversed())
    body = range(GOB_HEADER_BITS, 8 * len(bitstream.pictures[2][4]))
    sent, *damaged = fields_with_each_bit_flipped(bitstream, 2, 4, body)
    intact = np.array([same_motion(sent, field) for field in damaged])
    assert (intact[:, :6].all(axis=1) | intact[:, 6:].all(axis=1)).all()
    assert not intact[:, :6].all()
    assert not intact[:, 6:].all()


@pytest.mark.parametrize("entropy", [Partitioned(), PartitionedVlc(), SemiFixed()], ids=str)
def test_vectors_outlive_their_texture(entropy):
    bitstream = stream(entropy)
    *others, texture = bitstream.sizes[2][4]
    bits = range(sum(others), sum(others) + texture - 8)
    sent, *damaged = fields_with_each_bit_flipped(bitstream, 2, 4, bits)
    assert all(same_motion(sent, field)[sent["mode"] != INTRA].all() for field in damaged)
    assert sum(not field["pattern"].any() for field in damaged) > len(damaged) / 3


def test_reversible_vectors_are_rarely_misread_and_mostly_saved():
    bitstream = stream(Partitioned())
    saved, misread = [], []
    for segment in range(1, 9):
        headers, vectors, *_ = bitstream.sizes[2][segment]
        bits = range(headers, headers + vectors)
        sent, *damaged = fields_with_each_bit_flipped(bitstream, 2, segment, bits)
        for field in damaged:
            misread.append((~same_motion(sent, field) & (field["mode"] != LOST)).any())
            saved.append(same_motion(sent, field)[sent["mode"] == INTER].mean())
    assert np.mean(saved) > 0.6
    assert np.mean(misread) < 0.01


def test_the_partition_of_standard_vectors_holds_the_standard_streams_own_words():
    standard, partitioned = stream(Vlc()), stream(PartitionedVlc())
    assert (
        decode(standard.surviving()) == decode(partitioned.surviving(), format_of(partitioned))
    ).all()
    for picture, macroblocks in enumerate(macroblocks_of(standard)[1:], 1):
        for gob, row in enumerate(macroblocks.reshape(9, 11)):
            # After a GOB header, a vector is predicted from the one to its left (H.263, 6.1.1).
            vectors = np.c_[row["vx"][:, 0], row["vy"][:, 0]] * (row["mode"] == INTER)[:, None]
            differences = (np.diff(vectors, axis=0, prepend=0)[row["mode"] == INTER] + 32) % 64 - 32
            words = [MVD[abs(d)] + ("", "0", "1")[np.sign(d)] for d in differences.ravel()]
            headers, length, *_ = partitioned.sizes[picture][gob]
            sent = bits_of(partitioned.pictures[picture][gob])[headers : headers + length]
            assert sent == "".join(words)


def test_standard_vectors_are_misread_where_nothing_checks_them():
    bitstream = stream(PartitionedVlc())
    headers, vectors, *_ = bitstream.sizes[2][4]
    sent, *damaged = fields_with_each_bit_flipped(
        bitstream, 2, 4, range(headers, headers + vectors)
    )
    kept = [field for field in damaged if (field["mode"] != LOST).all()]
    assert len(kept) > len(damaged) / 2
    assert all((field["pattern"] == sent["pattern"]).all() for field in kept)
    assert all((field[["vx", "vy"]] != sent[["vx", "vy"]]).any() for field in kept)


def test_an_error_in_a_fixed_part_leaves_the_reader_in_step():
    bitstream = stream(SemiFixed())
    headers, vectors, fixed, _ = bitstream.sizes[2][4]
    bits = range(headers + vectors, headers + vectors + fixed)
    sent, *damaged = fields_with_each_bit_flipped(bitstream, 2, 4, bits)
    assert len(damaged) > 10
    assert all((field[["mode", "pattern"]] == sent[["mode", "pattern"]]).all() for field in damaged)


@pytest.mark.parametrize(("code", "lengths"), [(0, {1, 6, 8, 12, 15}), (1, {2, 5, 11, 14})])
def test_every_difference_has_one_semi_fixed_word(code, lengths):
    words = {difference: "".join(word) for difference, word in WORDS[code].items()}
    assert words.keys() == set(product(range(-33, 34), repeat=2))
    assert set(map(len, words.values())) == lengths
    in_order = sorted(words.values())
    assert not any(map(str.startswith, in_order[1:], in_order))
    for difference, (_, part) in WORDS[code].items():
        region = PART_BITS.tolist().index(len(part))
        assert tuple(DIFFERENCES[region, int(part or "0", 2)]) == difference


def test_the_two_examples_of_the_thesis_and_grays_order():
    assert [(header, len(part)) for header, part in map(WORDS[0].get, [(6, -5), (12, -1)])] == [
        ("111", 12),
        ("110", 9),
    ]
    parts = [int(WORDS[0][x, 6][1], 2) for x in range(2, 33, 2)]
    assert set(np.bitwise_count(np.bitwise_xor(parts[1:], parts[:-1]))) == {1}


def test_erec_starts_each_macroblock_in_step():
    kept = {}
    for entropy in (Vlc(), Erec()):
        bitstream = encode(panning(3, 1, 2), entropy=entropy, qp=3)
        body = range(GOB_HEADER_BITS + 1, 8 * len(bitstream.pictures[1][4]))
        sent, *damaged = fields_with_each_bit_flipped(bitstream, 1, 4, body)
        kept[entropy.kind] = np.array([same_motion(sent, field).sum() for field in damaged])
    # With plain codes, an error in any one of the 11 macroblocks can cost all that follow it.
    assert set(kept["vlc"]) == set(range(12))
    # With EREC it costs that one, and rarely one more.
    assert kept["erec"].min() == 9 and np.mean(kept["erec"] >= 10) > 0.95
