"""No verdict is firmer than its evidence."""

import io
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simctl
from jobs.analysis.comparison.estimate import Series
from jobs.analysis.comparison.paired import UNEQUAL_RATES, Pair, verdict_of_bests
from jobs.statistics.trust import Doubt
from tests.release.commands import command
from tests.simctl.test_report import Page
from tests.support.sweeps import SMALL, plan_of, psnr_after_losses, run_here

TWO_CODECS = """
source: {path: carphone, frames: 30}
encoder: {qp: 30}
channel: {kind: bernoulli, loss: 0.0001}
schemes: {h264: {encoder.codec: h264}, hevc: {encoder.codec: hevc}}
seed: 7
trials: 20
"""
CEILING = 36


def point(values, **facts):
    return {(): Series(np.arange(len(values)), np.asarray(values, float), **facts)}


def verdict(ours, baseline, **facts):
    return Pair.of(point(ours, **facts), point(baseline, **facts)).verdict(CEILING)


def test_trials_that_met_no_loss_give_no_verdict(tmp_path):
    run_here(TWO_CODECS, tmp_path)
    printed = command("compare", tmp_path)
    assert re.search(r"\+0\.[1-9]\d ±0\.00\?  unclear", printed.out)
    assert "came to harm. Run more trials." in " ".join(printed.err.split())
    [row] = pd.read_csv(io.StringIO(command("compare", tmp_path, "--format=csv").out)).itertuples()
    assert (row.verdict, row.interval_trusted, row.reason) == ("unclear", False, Doubt.FEW_TRIALS)


def test_the_same_rule_guards_bd_figures_bests_and_the_report(tmp_path):
    run_here(SMALL, tmp_path, "channel.loss=[0, 1e-4]", "sweep.encoder.qp=[6, 10, 16]")
    results = simctl.load(tmp_path)
    for table in (results.compare(), results.compare(best_over="encoder.qp")):
        assert table.query("channel_loss > 0").verdict.eq("unclear").all()
        assert table.query("channel_loss == 0").verdict.isin(["better", "worse"]).all()
    curves = results.compare().groupby("channel_loss").first()
    assert curves.bd_verdict.tolist() == ["worse", "unclear"]
    assert curves.bd_reason[1e-4] == Doubt.FEW_TRIALS
    printed = command("summary", tmp_path, "--best-over=encoder.qp", "--format=csv")
    assert pd.read_csv(io.StringIO(printed.out)).choice.tolist() == ["clear", "unclear"] * 2
    assert "unclear which value is the best" in " ".join(printed.err.split())
    texts = Page(tmp_path / results.report()).texts
    assert any(text.endswith("?") for text in texts) and texts.count("unclear") == 3 + 1
    [doubt] = [text for text in texts if "Run more trials" in text]
    assert "may be too narrow" in doubt


@pytest.fixture(scope="module")
def outcomes():
    """Two real schemes, with all 512 patterns of loss of their one exposed picture."""
    schemes = "schemes: {a: {}, b: {encoder.qp: 9, decoder.concealment: copy}}"
    plan = plan_of(schemes, "source={frames: 2, skip: 6}")
    lost, found = np.array(list(product([False, True], repeat=9))), []
    for each in plan.points:
        clip = plan.planner.clip(each.settings.source)
        found.append(psnr_after_losses(lost, each, clip))
    return lost.sum(axis=1), *found


@pytest.mark.parametrize("trials", [2, 20, 100, 400, 3000])
@pytest.mark.parametrize("lead", [0.5, 0.9, 1.1])
@pytest.mark.slow
def test_with_rare_losses_a_firm_verdict_is_seldom_wrong(outcomes, trials, lead):
    """One scheme leads when nothing is lost, by this share of what it gives up to losses."""
    losses, baseline, ours = outcomes
    chances = 0.003**losses * 0.997 ** (9 - losses)
    ours = ours - ours[0] + baseline[0]
    ours = ours + lead * (chances @ (baseline - ours))
    truth, words, students = "better" if lead > 1 else "worse", [], []
    for random in map(np.random.default_rng, range(1000)):
        patterns = random.choice(512, trials, p=chances)
        pair = Pair.of(point(ours[patterns]), point(baseline[patterns]))
        words.append(pair.verdict(CEILING).word)
        students.append(pair.difference.value > pair.difference.half_width())
    assert np.mean([word not in (truth, "unclear") for word in words]) <= 0.05
    if truth == "worse" and trials <= 20:
        assert np.mean(students) > 0.5, "the interval alone is wrong more often than not"
    if (lead, trials) == (0.5, 3000):
        assert words.count(truth) > 800, "and with enough trials there is an answer"


def test_rare_losses_on_one_side_are_not_hidden_by_the_others_noise():
    words = []
    for random in map(np.random.default_rng, range(1000)):
        protected = 30.2 - 20 * (random.random(100) < 0.015)
        words.append(verdict(protected, random.normal(30, 0.5, 100)).word)
    assert words.count("better") <= 50


def test_a_lead_too_large_for_unseen_losses_to_undo_is_firm():
    found = Pair.of(point([35] * 100), point(np.random.default_rng(0).normal(25, 1, 100)))
    assert found.verdict(CEILING).word == "better" and found.doubtful


@pytest.mark.parametrize("trials", [30, 60, 200])
def test_skewed_stalls_give_a_verdict_on_a_large_lead_and_seldom_a_wrong_one(trials):
    def words(our_chance, our_length):
        """The baseline stalls in 30 % of its calls, for 300 ms in the mean."""
        for random in map(np.random.default_rng, range(300)):
            draws, lengths = random.random(trials), random.lognormal(-0.32, 0.8, (2, trials))
            ours = (draws < our_chance) * our_length * lengths[0]
            baseline = (draws < 0.3) * 300 * lengths[1]
            yield Pair.of(point(-ours), point(-baseline)).verdict(1000).word

    for chance in (0.03, 0.1, 0.6):
        assert np.mean([word != "unclear" for word in words(chance, 90 / chance)]) <= 0.05
    if trials == 200:
        assert np.mean([word == "better" for word in words(0.02, 300)]) > 0.9


def test_two_trusted_intervals_that_do_not_meet_decide_where_the_pairs_are_too_few():
    random = np.random.default_rng(0)
    rare, steady = 33 - 9 * (random.random(5000) < 0.02), random.normal(0, 0.1, 40)
    rare[0] = 24
    assert verdict(rare, steady + 30).word == "better"
    assert (
        verdict(rare, steady + rare.mean()).word
        == verdict(rare[:40], steady + 30).word
        == "unclear"
    )


def test_schemes_are_equal_only_if_enough_trials_met_a_loss():
    noisy = np.random.default_rng(0).normal(30, 1, 100)
    assert verdict([35] * 100, [35] * 100).word == "unclear"
    assert verdict(noisy, noisy).word == verdict([35], [35], is_deterministic=True).word == "equal"
    assert verdict([36], [35], is_deterministic=True).word == "better"


def test_a_trace_widens_the_interval_that_is_judged():
    noise = np.random.default_rng(0).normal(0, 1, 400)
    half = np.ptp(stats.ttest_1samp(noise, 0).confidence_interval()) / 2
    base = np.random.default_rng(1).normal(30, 1, 400)

    def found(lead, calls):
        each = verdict(base + noise - noise.mean() + lead * half, base, calls=calls)
        return each.word, each.holds_for

    assert found(1.3, np.inf) == found(1.5, 400) == ("better", None)
    assert found(1.3, 400) == found(100, 20) == found(100, np.nan) == ("better", "these files")
    assert found(0.9, 20) == ("unclear", None)


def test_a_verdict_on_one_short_trace_is_seldom_wrong_about_that_trace():
    """Two schemes are equal over the whole file, though not at any one offset."""
    words = []
    for random in map(np.random.default_rng, range(1000)):
        by_offset = np.convolve(random.normal(size=520), np.ones(21), "valid")
        trials = (by_offset - by_offset.mean())[random.integers(500, size=100)]
        base = random.normal(30, 1, 100)
        words.append(verdict(base + trials, base, calls=24).word)
    assert 0.02 < np.mean(np.array(words) != "unclear") <= 0.065


@pytest.mark.parametrize(
    ("leads", "word"), [([-3, -2, -4, -0.5], "worse"), ([-9, -8, 1, 2], "unclear")]
)
def test_four_traces_give_a_verdict_on_themselves_unless_they_disagree(leads, word):
    random = np.random.default_rng(0)
    ours, baseline = (
        {
            (at,): point(random.normal(30 + lead, 1, 100), calls=3)[()]
            for at, lead in enumerate(each)
        }
        for each in (leads, [0] * 4)
    )
    found = Pair.of(ours, baseline).verdict(CEILING)
    assert (found.word, found.holds_for) == (word, "these files" if word == "worse" else None)


@pytest.mark.parametrize("key", ["transport.bitrate", "encoder.bitrate"])
def test_a_leader_that_missed_the_equal_rate_gets_no_verdict(tmp_path, key):
    """One scheme's quantiser is held coarse, so it meets the lower rate and not the higher."""
    text = "source.frames: 40\nencoder.codec: h264\ntrials: 2"
    schemes = "schemes={plain: {}, coarse: {encoder: {intra_period: 10, options.qmin: 30}}}"
    run_here(text, tmp_path, schemes, f"sweep={{{key}: [400k, 60k]}}")
    results = simctl.load(tmp_path)
    for baseline, word in (("plain", "worse"), ("coarse", "better")):
        missed, met = results.compare(baseline).itertuples()
        assert abs(missed.kbps_wire / missed.baseline_kbps_wire - 1) > 0.1
        assert (missed.verdict, missed.reason, met.verdict) == ("unclear", UNEQUAL_RATES, word)
        assert missed.difference_low * missed.difference_high > 0


def test_the_best_of_many_equal_candidates_seldom_beats_their_equal():
    firm, naive = [], []
    for random in map(np.random.default_rng, range(1000)):
        baseline, *rivals = random.normal(30, 1, (9, 60))
        ours = [point(each) for each in sorted(rivals, key=np.mean, reverse=True)]
        first = Pair.of(ours[0], point(baseline))
        firm.append(verdict_of_bests(first, ours, [point(baseline)], CEILING).word != "unclear")
        naive.append(first.verdict(CEILING).word != "unclear")
    assert np.mean(firm) <= 0.05 < np.mean(naive)


def test_medians_whose_intervals_do_not_meet_differ_however_long_one_tail_is():
    steady, wild = np.linspace(200, 450, 50), np.r_[np.linspace(500, 900, 26), np.full(24, 9000)]
    assert verdict(wild, steady, is_median=True).word == "better"
    assert verdict(wild - 500, steady, is_median=True).word == "unclear"
