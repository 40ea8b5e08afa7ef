"""Prediction from many references."""

import numpy as np
import pytest
from numba import njit

from codec.h263.syntax import bits
from codec.h263.syntax.segment_headers import find_segments
from codec.model.macroblock import INTER4V, SKIPPED
from codec.motion.search import SEARCHES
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
