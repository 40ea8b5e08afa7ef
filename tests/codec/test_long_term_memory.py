"""Prediction from many references."""

import numpy as np
import pytest
from numba import njit

from codec.h263.decision.error_model import ErrorModel
from codec.h263.decision.rope import Rope
from codec.h263.decoder.parsed_stream import ParsedStream, format_of
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.plain import decode_plainly
from codec.h263.decoder.stream_file import read_stream
from codec.h263.entropy.semi_fixed import SemiFixed
from codec.h263.syntax import bits
from codec.h263.syntax.segment_headers import find_segments
from codec.model.decoding import ReceivedStream
from codec.model.macroblock import INTER4V, SKIPPED
from codec.motion.search import SEARCHES
from codec.resilience.decoder_settings import DecoderSettings
from codec.video.size import Size
from tests.support.video import (
    QCIF,
    built_in,
    clip_of,
    coded_and_shown,
    decode,
    encode,
    macroblocks_of,
)

pytestmark = pytest.mark.slow


@njit
def written_and_read(number, buffer):
    end = bits.put_interleaved(buffer, 0, number)
    return end, bits.read_interleaved(buffer, 0)


def word_for(number):
    buffer = np.zeros(8, np.uint8)
    end, read = written_and_read(number, buffer)
    assert read == (number, end)
    return "".join(map(str, np.unpackbits(buffer)[:end]))


def test_the_code_is_that_of_wiegands_table_i():
    assert [word_for(n) for n in range(8)] == [
        "1",
        "000",
        "010",
        "00100",
        "00110",
        "01100",
        "01110",
        "0010100",
    ]
    assert [len(word_for(n)) for n in (14, 15, 49, 4094)] == [7, 9, 11, 23]


def taking_turns(scenes, rounds):
    pictures = built_in("bikes", skip=30, frames=scenes, resize="qcif").pictures
    return clip_of([*pictures] * rounds)


@pytest.mark.parametrize("method", SEARCHES.values())
def test_every_search_finds_a_scene_again(method):
    clip = taking_turns(4, 2)
    bitstream = encode(clip, references=5, search=method())
    sizes, again = list(map(sum, bitstream.segment_bytes)), macroblocks_of(bitstream)[4:]
    assert sum(sizes[4:]) < sum(sizes[:4]) / 4
    assert ((again["mode"] == SKIPPED) & (again["reference"][..., 0] == 3)).mean() > 0.7


def test_the_fiftieth_reference_is_reached_and_the_window_slides():
    noise = np.random.default_rng(0).integers(0, 256, (51, 16 * 24), np.uint8)
    for period, found in ((50, True), (51, False)):
        clip = clip_of([*noise[:period]] * 2, size=Size(16, 16))
        references = macroblocks_of(encode(clip, references=50, qp=3))["reference"][period:]
        assert (references == 49).all() == found


def test_each_of_four_vectors_has_its_own_reference():
    one, other = taking_turns(2, 1).pictures
    mixed, chequer = one.copy(), (np.indices((18, 22)).sum(axis=0) % 2).astype(bool)
    for plane, theirs, side in zip(QCIF.planes(mixed), QCIF.planes(other), (8, 4, 4), strict=True):
        np.copyto(plane, theirs, where=chequer.repeat(side, 0).repeat(side, 1))
    last = macroblocks_of(encode(clip_of([one, other, mixed]), references=2, annexes=("J",), qp=4))[
        2
    ]
    assert (
        (last["mode"] == INTER4V) & (last["reference"] == [1, 0, 0, 1]).all(axis=1)
    ).mean() > 0.7


@pytest.mark.parametrize("annexes", ["", "F", "DJ", "DFIJKRST"])
def test_it_decodes_exactly_and_makes_no_false_start_code(annexes):
    clip = built_in("bikes", frames=25, skip=5, resize="qcif")
    coded, shown, form = coded_and_shown(clip, references=3, annexes=tuple(annexes), bitrate=90_000)
    assert (decode(coded, form) == shown).all()
    assert len(find_segments(b"".join(coded))) == 25 * 9


def test_nothing_predicts_from_before_an_intra_picture():
    references = macroblocks_of(encode(taking_turns(2, 6), references=8, intra_period=4))[
        "reference"
    ]
    assert references.max(axis=(1, 2)).tolist()[::4] == [0, 0, 0]
    assert (references.max(axis=(1, 2)) <= np.maximum(np.arange(12) % 4 - 1, 0)).all()
    assert references.any()


def orders_of(bitstream):
    parser = Parser(format_of(bitstream))
    return [parser.parse(data).order.first for data in bitstream.surviving()]


def test_sorting_gives_the_most_used_references_the_shortest_indices():
    # In the last picture, five GOBs are those of the oldest scene, three of the next, one new.
    scenes = taking_turns(9, 1).pictures
    mixed = scenes[-1].copy()
    for scene, rows in ((0, range(5)), (1, range(5, 8))):
        planes = zip(QCIF.planes(mixed), QCIF.planes(scenes[scene]), (16, 8, 8), strict=True)
        for plane, theirs, side in planes:
            part = slice(side * rows.start, side * rows.stop)
            plane[part] = theirs[part]
    clip = clip_of([*scenes, mixed])
    plain, one, three = (encode(clip, references=9, sorted_references=k) for k in (0, 1, 3))
    assert [orders_of(each)[-1] for each in (plain, one, three)] == [(), (8,), (8, 7)]
    ages = macroblocks_of(three)["reference"][-1, :, 0]
    assert np.median(ages[:55]) == 8 and np.median(ages[55:88]) == 7
    # By Table I, the indices fall from 7 bits to 1 and 3. The header and the new GOB cost some.
    saved = 8 * (sum(plain.segment_bytes[-1]) - sum(three.segment_bytes[-1]))
    assert saved == pytest.approx(55 * 6 + 33 * 4 - 11 * 4 - 27, rel=0.3)


@pytest.mark.parametrize(
    "settings",
    [
        {"annexes": tuple("DFIJT"), "bitrate": 90_000, "mode_decision": ErrorModel()},
        {"mode_decision": Rope(loss=0.1), "intra_period": 7},
        {"entropy": SemiFixed()},
    ],
)
def test_with_sorted_references_every_shortcut_equals_plain_decoding(settings):
    clip, random = taking_turns(4, 3), np.random.default_rng(0)
    settings = {"references": 5, "sorted_references": 3, **settings}
    coded, shown, form = coded_and_shown(clip, **settings)
    assert (decode(coded, form) == shown).all()
    bitstream = encode(clip, **settings)
    assert len(set(orders_of(bitstream))) > 1
    stream, decoder = ParsedStream(bitstream), DecoderSettings(damaged="decode")
    arrived = random.random((6, bitstream.segment_count)) > 0.2
    flips = [np.unique(random.integers(0, 8 * len(bytes(bitstream)), 30)) for _ in arrived]
    for received in (ReceivedStream(arrived), ReceivedStream(arrived, flips)):
        errors = stream.score(received, clip, decoder).errors.sum(axis=2)
        for trial in range(len(arrived)):
            plainly = decode_plainly(
                received.select(np.array([trial])).bytes_of(bitstream), form, decoder, True
            )
            pixels = np.array([picture.pixels for picture in plainly], int)
            assert (errors[trial] == np.square(pixels - clip.pictures).sum(axis=1)).all()


def test_a_file_that_lacks_its_first_picture_still_has_its_references_sorted(tmp_path):
    # At one picture a second, every fifth header states the format.
    clip = clip_of(taking_turns(4, 3).pictures, rate=1)
    bitstream = encode(clip, references=4, sorted_references=2)
    (tmp_path / "late.263").write_bytes(b"".join(bitstream.surviving()[5:]))
    found = read_stream(tmp_path / "late.263")
    parser = Parser(found.format)
    orders = [parser.parse(data).order.first for data in found.pictures]
    assert orders == orders_of(bitstream)[5:] == [(3,)] * 7
