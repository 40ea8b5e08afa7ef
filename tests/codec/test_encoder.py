"""What each encoder option does to the stream, as read back by the parser."""

import numpy as np
import pytest

from codec.h263.decision import MODE_DECISIONS
from codec.h263.decision.threshold import Threshold
from codec.h263.encoder.effort import EFFORTS
from codec.interface.passes import warn_of_missed_rate
from codec.model.macroblock import INTRA, SKIPPED
from codec.motion.search.predictive import Predictive
from codec.resilience.refresh.cyclic import Cyclic
from codec.resilience.refresh.random import Random
from codec.resilience.refresh.textured import Textured
from codec.settings import EncoderSettings
from tests.support.video import (
    QCIF,
    built_in,
    clip_of,
    coded_and_shown,
    decibels,
    decode,
    encode,
    macroblocks_of,
    panning,
)

pytestmark = pytest.mark.slow

TEN_SECONDS = {"name": "bikes", "skip": 2, "resize": "qcif"}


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


def test_more_effort_takes_no_more_rate_for_its_quality():
    clip, costs = built_in(frames=20, skip=3), []
    for name in ("fastest", "fast", "normal", "slow"):
        coded, shown, _ = coded_and_shown(clip, effort=EFFORTS[name](), qp=8, annexes=("J",))
        error = ((shown.astype(int) - clip.pictures) ** 2).sum()
        costs.append(error + 0.85 * 8**2 * 8 * sum(map(len, coded)))
    assert costs[0] > costs[1] > costs[2] > 0.998 * costs[3]


@pytest.mark.parametrize("annexes", ["", "F", "DJ"])
def test_every_vector_sent_keeps_the_limits_of_the_search(annexes):
    clip = built_in("bikes", frames=8, skip=4, resize="qcif")
    search = Predictive(range=3, half_pel=False)
    coded = macroblocks_of(encode(clip, search=search, annexes=tuple(annexes)))
    assert {*coded["vx"].ravel(), *coded["vy"].ravel()} == set(range(-6, 7, 2))


@pytest.mark.parametrize(("annexes", "overhang"), [("", 0), ("S", 0), ("D", 15), ("DJ", 15)])
def test_no_block_reaches_further_outside_the_picture_than_allowed(annexes, overhang):
    coded = macroblocks_of(encode(panning(-22, 0, 3), annexes=tuple(annexes)))
    left = 16 * (np.arange(99) % 11)[:, None] + [0, 8, 0, 8] + coded["vx"] / 2
    assert -overhang <= left.min() <= -overhang / 2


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


@pytest.mark.parametrize("intra_period", [0, 20])
def test_fixed_rate_control_gives_each_picture_its_bits_once_an_intra_one_is_paid(intra_period):
    clip = built_in(skip=3)
    bitstream = encode(clip, bitrate=64_000, rate_control="fixed", intra_period=intra_period)
    bits = 8 * np.array(list(map(sum, bitstream.segment_bytes))).reshape(-1, intra_period or 40)
    share = 64_000 / float(clip.frame_rate)
    assert bits[:, :10].mean(axis=1) == pytest.approx(share, rel=0.02)
    assert bits[:, 10:].mean() == pytest.approx(share, rel=0.01)
    assert bits[:, 10:].std() < 0.05 * share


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
