"""`simctl decode` on other people's damaged streams."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from codec.h263.decoder.timing import Timing
from codec.resilience.concealment import CONCEALMENTS
from tests.support.damage import segments_of
from tests.support.video import built_in, decibels, decode, ffmpeg_encode, read_with_ffmpeg


def write_damaged(lost, frames=30, codec="h263", **options):
    """`lost` holds (picture, segment) pairs."""
    coded = ffmpeg_encode(built_in(frames=frames), codec, ps=1, qmin=6, qmax=6, **options)
    pictures = [
        b"".join(
            part for segment, part in enumerate(segments_of(data)) if (number, segment) not in lost
        )
        for number, data in enumerate(coded)
    ]
    Path("in.263").write_bytes(b"".join(pictures))
    return pictures


def whole(picture):
    return [(picture, segment) for segment in range(9)]


@pytest.mark.parametrize("name", ["copy", "bm-mfi", "best"])
@pytest.mark.slow
def test_it_applies_the_method_and_reports_what_it_concealed(simctl, name):
    pictures = write_damaged([(0, 0), (3, 4), (3, 5), (3, 8), (7, 0), *whole(12)])
    printed = simctl(f"decode in.263 out.y4m --set decoder.concealment={name} --report r.csv").out
    assert (
        printed
        == f"30 pictures of 176x144, 154 macroblocks concealed by {name} in 4 pictures (1 wholly)\n"
    )
    assert (read_with_ffmpeg("out.y4m") == decode(pictures, concealment=CONCEALMENTS[name]())).all()
    rows = [[0, 0, 11], [3, 44, 22], [3, 88, 11], [7, 0, 11], [12, 0, 99]]
    assert pd.read_csv("r.csv").to_numpy().tolist() == rows


def test_a_gap_in_a_sound_stream_is_left_unless_asked_for(simctl):
    write_damaged([*whole(12), *whole(13)])
    printed = simctl("decode in.263 out.y4m")
    assert printed.out.startswith("28 pictures") and "leave out 2 pictures" in printed.err
    assert simctl("decode in.263 out.y4m --gaps skipped").out.startswith(
        "30 pictures of 176x144, 0 "
    )
    assert "198 macroblocks" in simctl("decode in.263 out.y4m --gaps lost").out
    write_damaged([(2, 3), *whole(12)])
    assert simctl("decode in.263 out.y4m --gaps ignore").out.startswith("29 pictures")


def test_slices_and_every_annex_of_ffmpegs(simctl):
    options = {"flags": "+aic+loop+mv4", "umv": 1, "aiv": 1, "structured_slices": 1}
    write_damaged([(n, 7 * n % 99) for n in range(30)] + [(9, 0)], codec="h263p", **options)
    assert "30 pictures of 176x144, 31 macroblocks" in simctl("decode in.263 out.y4m").out
    assert decibels(read_with_ffmpeg("out.y4m"), built_in(frames=30).pictures).min() > 28


@pytest.mark.parametrize("seed", range(12))
def test_flipped_bits_keep_the_count_of_pictures(simctl, seed):
    bits = np.unpackbits(np.frombuffer(b"".join(write_damaged([])), np.uint8))
    bits ^= np.random.default_rng(seed).random(len(bits)) < 3e-4
    Path("in.263").write_bytes(np.packbits(bits).tobytes())
    assert simctl("decode in.263 out.y4m").out.startswith("30 pictures of 176x144")


def test_a_spoilt_first_header_does_not_decide_the_format(simctl):
    for flipped in (37, 40):  # The size; arithmetic coding.
        bits = np.unpackbits(np.frombuffer(b"".join(write_damaged([])), np.uint8))
        bits[flipped] ^= 1
        Path("in.263").write_bytes(np.packbits(bits).tobytes())
        assert "30 pictures of 176x144, 11 macroblocks" in simctl("decode in.263 out.y4m").out


def test_it_cannot_do_without_propagation(simctl):
    write_damaged([], frames=2)
    assert (
        "undamaged" in simctl("decode in.263 o.y4m --set decoder.propagation=false", status=2).err
    )


def test_timing():
    assert Timing.of([250, 253, None, 3, 9, 12], 256).gaps == [0, 0, 0, 0, 1, 0]
    assert not any(Timing.of([0, 3, 134, 9, 12], 256).gaps), "one stamp is spoilt"
    assert not Timing.of([round(1.2 * n) for n in range(40)], 256).steady, "25 a second"
    assert Timing.of([0, 0, 0], 256).mean_ticks == 1
