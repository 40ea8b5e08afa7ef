"""Channels against their closed forms."""

import numpy as np
import pytest

from channel.models import CHANNELS
from channel.models.bernoulli import Bernoulli
from channel.models.gemodel import GeModel
from channel.models.gilbert import Gilbert
from channel.models.trace import Recording, Trace

EXAMPLES = {
    "ideal": {},
    "bernoulli": {"loss": 0.3},
    "gilbert": {"loss": 0.3, "burst": 3},
    "gemodel": {"p": 0.1, "r": 0.3, "bad_loss": 0.7, "good_loss": 0.05},
    "trace": {"path": "trace.txt"},
}


def draw(process, packets, seed=0):
    return process.losses(np.random.default_rng(seed), packets)


def bursts(lost):
    edges = np.flatnonzero(np.diff(np.concatenate([[0], lost, [0]])))
    return edges[1::2] - edges[::2]


@pytest.mark.parametrize("name", [name for name in CHANNELS if not CHANNELS[name].flips_bits])
def test_a_channel_is_repeatable_and_a_longer_draw_extends_a_shorter(tmp_path, name):
    (tmp_path / "trace.txt").write_text("0010110000")
    process = CHANNELS[name](**EXAMPLES[name]).open(tmp_path.joinpath)
    long = draw(process, 500)
    assert (long.dtype, long.shape) == (np.bool_, (500,))
    assert all((draw(process, count) == long[:count]).all() for count in (0, 1, 77, 500))


@pytest.mark.parametrize("loss", [0, 0.01, 0.5, 1])
def test_bernoulli(loss):
    lost = draw(Bernoulli(loss=loss), 10**6)
    assert abs(lost.mean() - loss) <= 4 * np.sqrt(loss * (1 - loss) / 10**6)


PAIRS = [(0.05, 5), (0.1, 2), (0.3, 3), (0.2, 1), (0.5, 1), (0.3, 1.1), (0.8, 4)]


@pytest.mark.parametrize(("loss", "burst"), PAIRS)
def test_gilbert_has_its_loss_and_geometric_bursts(loss, burst):
    lost = draw(Gilbert(loss=loss, burst=burst), 2 * 10**6)
    assert lost.mean() == pytest.approx(loss, rel=0.03)
    assert bursts(lost).mean() == pytest.approx(burst, rel=0.02)
    assert (bursts(lost) == 1).mean() == pytest.approx(1 / burst, rel=0.04)


@pytest.mark.parametrize(("loss", "burst"), PAIRS)
def test_gilbert_equals_the_chain_run_step_by_step(loss, burst):
    chance, expected = loss, []
    for number in np.random.default_rng(0).random(3000):
        expected.append(number < chance)
        chance = 1 - 1 / burst if expected[-1] else loss / (burst * (1 - loss))
    assert draw(Gilbert(loss=loss, burst=burst), 3000).tolist() == expected


def test_gilbert_starts_in_its_steady_state():
    starts = np.array([draw(Gilbert(loss=0.2, burst=10), 3, seed) for seed in range(8000)])
    assert starts.mean(axis=0) == pytest.approx([0.2] * 3, abs=0.015)


def test_gilbert_at_its_ends():
    assert not draw(Gilbert(loss=0, burst=2), 999).any()
    assert draw(Gilbert(loss=1, burst=2), 999).all()
    with pytest.raises(ValueError, match="burst of 3 or more"):
        Gilbert(loss=0.75, burst=2)


@pytest.mark.parametrize(
    ("p", "r", "bad_loss", "good_loss"),
    [(0.01, 0.1, 0.7, 0.001), (0.2, 0.5, 1, 0), (0.9, 0.8, 0.5, 0.1), (0.05, 0.2, 0.1, 0.6)],
)
def test_gemodel_against_its_closed_form(p, r, bad_loss, good_loss):
    model = GeModel(p=p, r=r, bad_loss=bad_loss, good_loss=good_loss)
    lost = draw(model, 8 * 10**6)
    loss = (r * good_loss + p * bad_loss) / (p + r)
    assert lost.mean() == pytest.approx(loss, rel=0.02) and model.loss == pytest.approx(loss)
    assert bursts(lost).mean() == pytest.approx(model.burst, rel=0.02)
    for lag in (1, 2, 5):
        covariance = p * r / (p + r) ** 2 * (bad_loss - good_loss) ** 2 * (1 - p - r) ** lag
        assert (lost[lag:] & lost[:-lag]).mean() == pytest.approx(loss**2 + covariance, rel=0.04)


def test_gemodel_with_p_alone_is_bernoulli_as_in_netem():
    lost = draw(GeModel(p=0.2), 10**6)
    assert (lost.mean(), lost[1:][lost[:-1]].mean()) == pytest.approx((0.2, 0.2), rel=0.02)


@pytest.mark.parametrize(("loss", "burst"), PAIRS)
def test_the_gilbert_that_fits_a_trace_is_the_one_that_made_it(loss, burst):
    fitted = Recording("t", draw(Gilbert(loss=loss, burst=burst), 10**6)).fitted_gilbert()
    assert (fitted.loss, fitted.burst) == pytest.approx((loss, burst), rel=0.03)


def test_a_trace_starts_anywhere_and_wraps_round(tmp_path):
    (tmp_path / "t").write_text("1101000")
    process = Trace(path="t").open(tmp_path.joinpath)
    seen = {"".join(map(str, draw(process, 20, seed).astype(int))) for seed in range(100)}
    assert seen == {("1101000" * 4)[offset : offset + 20] for offset in range(7)}
    assert str(process) == "t: 7 packets, 42.86 % lost, mean burst 1.50"


def test_a_burst_that_the_fitted_model_would_not_make_is_named():
    model, seeds = Gilbert(loss=0.1, burst=2), range(300)
    traces = [model.losses(np.random.default_rng(seed), 5000) for seed in seeds]
    assert sum(Recording("t", each).unlikely_burst() is not None for each in traces) <= 6
    traces[0][99:141] = [False, *[True] * 40, False]
    assert Recording("t", traces[0]).unlikely_burst() == 40
    for plain in ([False] * 9, [True] * 9, [True, False] * 9):
        assert Recording("t", np.array(plain)).unlikely_burst() is None
