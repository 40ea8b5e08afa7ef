"""What each encoder option does to the stream, as read back by the parser."""

import numpy as np
import pytest

from codec.decision import MODE_DECISIONS
from codec.decision.threshold import Threshold
from codec.encoder.settings import EncoderSettings
from codec.encoder.whole_clip import warn_of_missed_rate
from codec.h263.formats import grid_for
from codec.h263.macroblock import INTRA, SKIPPED
from codec.refresh.cyclic import Cyclic
from codec.refresh.random import Random
from codec.refresh.textured import Textured
from codec.search import SEARCHES
from codec.search.base import MATCH, Scene
from codec.search.full import Full
from codec.sync.none import PictureOnly
from tests.support.reference import predicted_block
from tests.support.video import (
    QCIF,
    built_in,
    clip_of,
    decibels,
    decode,
    encode,
    macroblocks_of,
    panning,
)

TEN_SECONDS = {"name": "bikes", "skip": 2, "resize": "qcif"}


def matches_of(search, clip):
    grid, matches = grid_for(QCIF), np.zeros(99, MATCH)
    canvas, starts = np.empty(QCIF.picture_bytes, np.uint8), PictureOnly().segment_starts(grid)
    search.find(
        Scene(clip.pictures[1], clip.pictures[0].copy(), canvas, grid, starts, 0, 0), matches
    )
    return matches


@pytest.mark.parametrize("method", SEARCHES.values())
def test_a_search_finds_a_pan(method):
    inner = matches_of(method(), panning(5, -3, 2)).reshape(9, 11)[1:, :-1]
    assert (inner["vx"] == 10).all() and (inner["vy"] == -6).all() and not inner["error"].any()


@pytest.mark.parametrize("method", SEARCHES.values())
def test_a_search_reports_its_true_error_and_keeps_its_bounds(method):
    clip = built_in("bikes", frames=2, skip=6, resize="qcif")
    reference, source = (QCIF.planes(picture)[0] for picture in clip.pictures)
    for index, (vx, vy, error) in enumerate(matches_of(method(), clip).tolist()):
        x, y = 16 * (index % 11), 16 * (index // 11)
        block = predicted_block(reference, x, y, 16, vx, vy)
        assert error == np.abs(block - source[y : y + 16, x : x + 16]).sum()
        assert 0 <= x + vx / 2 <= 160 and 0 <= y + vy / 2 <= 128
    narrow = matches_of(method(range=2, half_pel=False), clip)
    assert set(narrow["vx"]) | set(narrow["vy"]) == {-4, -2, 0, 2, 4}


def test_full_search_finds_the_true_minimum():
    clip = built_in("bikes", frames=2, skip=6, resize="qcif")
    reference, source = (QCIF.planes(picture)[0].astype(int) for picture in clip.pictures)
    windows = np.lib.stride_tricks.sliding_window_view(reference, (16, 16))
    for index, error in enumerate(matches_of(Full(half_pel=False), clip)["error"]):
        x, y = 16 * (index % 11), 16 * (index // 11)
        near = windows[max(y - 15, 0) : y + 16, max(x - 15, 0) : x + 16]
        assert error == np.abs(near - source[y : y + 16, x : x + 16]).sum(axis=(2, 3)).min()


@pytest.mark.parametrize("method", MODE_DECISIONS.values())
def test_a_still_picture_is_skipped_and_a_cut_is_intra(method):
    still, other = built_in().pictures[0], built_in("bikes", frames=1, resize="qcif").pictures[0]
    modes = macroblocks_of(encode(clip_of([still] * 4 + [other]), mode_decision=method()))["mode"]
    assert (modes[3] == SKIPPED).mean() > 0.9
    assert (modes[4] == INTRA).mean() > 0.7


def test_rd_beats_threshold_at_equal_rate():
    clip = built_in(skip=3)
    streams = encode(clip, bitrate=48_000), encode(clip, bitrate=48_000, mode_decision=Threshold())
    rd, threshold = (decibels(decode(s.surviving()), clip.pictures).mean() for s in streams)
    assert rd > threshold


def test_intra_period():
    modes = macroblocks_of(encode(built_in(frames=12), intra_period=5))["mode"]
    assert np.flatnonzero((modes == INTRA).all(axis=1)).tolist() == [0, 5, 10]


def refreshed(refresh, clip=None):
    """On a still clip, where the encoder would never choose intra itself."""
    clip = clip or clip_of([built_in().pictures[0]] * 31)
    return macroblocks_of(encode(clip, intra_refresh=refresh))[1:]["mode"] == INTRA


def test_cyclic_refresh_visits_each_macroblock_in_turn():
    intra = refreshed(Cyclic(rate=0.1))
    assert (intra.reshape(3, 10, 99).sum(axis=1) == 1).all()
    assert np.flatnonzero(intra[1]).tolist() == list(range(10, 20))


def test_random_refresh_keeps_its_rate_and_follows_its_seed():
    intra = refreshed(Random(rate=0.2))
    assert intra.sum() == round(0.2 * intra.size)
    assert intra.any(axis=0).mean() > 0.95
    assert (intra != refreshed(Random(rate=0.2, seed=1))).any()


def test_textured_refresh_leaves_macroblocks_without_residual_alone():
    assert refreshed(Textured(rate=0.5))[5:].mean() < 0.01
    coded = macroblocks_of(encode(built_in(), qp=4, intra_refresh=Textured(rate=0.25)))[1:]
    intra = coded["mode"] == INTRA
    assert intra.sum() / (intra | (coded["pattern"] > 0)).sum() == pytest.approx(0.25, abs=0.03)


def test_forced_updating():
    noise = np.random.default_rng(0).integers(-6, 7, (300, QCIF.picture_bytes))
    texture = np.random.default_rng(1).integers(60, 200, QCIF.picture_bytes)
    coded = macroblocks_of(encode(clip_of(texture + noise), qp=2))
    assert (coded["pattern"] > 0).all()
    gaps = [np.diff(np.flatnonzero(column == INTRA)) for column in coded["mode"].T]
    assert all(len(gap) == 2 and 100 < gap.min() <= gap.max() <= 132 for gap in gaps)


@pytest.mark.parametrize("bitrate", [32_000, 64_000, 256_000])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"intra_period": 31},
        {"intra_refresh": Random(rate=0.1)},
        {"mode_decision": Threshold()},
        {"skip_pictures": True},
    ],
    ids=str,
)
def test_the_rate_is_met_within_two_percent(bitrate, settings):
    data = bytes(encode(built_in(**TEN_SECONDS), bitrate=bitrate, **settings))
    assert 8 * len(data) / 10 == pytest.approx(bitrate, rel=0.02)


def test_rate_control_is_steady_and_uses_dquant():
    bitstream = encode(built_in(), bitrate=128_000)
    bits = np.array([8 * sum(picture) for picture in bitstream.segment_bytes])
    assert np.abs(bits[60:] / (128_000 / 29.97) - 1).max() < 0.25
    assert np.diff(macroblocks_of(bitstream)["qp"].reshape(-1, 11)).any()


def test_pictures_are_skipped_only_if_allowed():
    clip = built_in(**TEN_SECONDS)
    assert all(encode(clip, bitrate=16_000).pictures)
    coded = encode(clip, bitrate=16_000, skip_pictures=True).surviving()
    shown, skipped = decode(coded), coded.index(None)
    assert (shown[skipped] == shown[skipped - 1]).all()


@pytest.mark.parametrize(("bitrate", "limit"), [(1000, "coarser"), (50_000_000, "finer")])
def test_a_rate_out_of_reach_is_reported(caplog, bitrate, limit):
    budget = EncoderSettings(bitrate=bitrate).budget
    warn_of_missed_rate("clip", encode(built_in(frames=10), bitrate=bitrate), budget)
    assert limit in caplog.text
