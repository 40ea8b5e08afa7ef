"""The race of a goal, on choices whose true means are known."""

from collections import Counter, defaultdict

import numpy as np
import pytest

from jobs.analysis.comparison.estimate import Series
from jobs.goal.race import Race
from jobs.goal.standing import Question
from jobs.store.manifest import StoredPoint
from jobs.sweep.goal import Goal
from jobs.sweep.run_settings import Stopping

DRAWS = 8000
OTHER_COLUMNS = {"psnr_y_clean": 40, "stall_ms": 0}


def race(choices, trials=1000, bound=None, **objective):
    """Each choice has its columns' values by trial. Returns the results, and the trials it took."""
    bounds = {"stall_ms": bound} if bound else None
    goal = Goal(**objective or {"maximise": "psnr_y"}, subject_to=bounds)
    common = {"scheme": "", "labels": {}, "settings": {}, "clip_digest": "", "call_ms": 10_000}
    points = [StoredPoint(point=name, **common) for name in choices]
    ran = defaultdict(set)

    def series_of(point, column, trials):
        assert {trials[0], trials[-1]} <= ran[point]
        values = choices[point].get(column, OTHER_COLUMNS.get(column, 100))
        values = np.broadcast_to(np.asarray(values, float), DRAWS)[trials.start : trials.stop]
        known = ~np.isnan(values)
        return Series(trials.start + np.flatnonzero(known), values[known]) if known.any() else None

    run = Race(points, Question.of(goal), trials, series_of)
    for stage in run.run():
        for point, wanted in stage.items():
            ran[point].update(wanted)
    assert run.results.keys() == choices.keys()
    return run.results, {point: len(each) for point, each in ran.items()}


def outcomes(results):
    return {name: result.outcome for name, result in results.items()}


def winner_of(results):
    return next(each.standing for each in results.values() if each.outcome == "winner")


def noise(seed, rows=1):
    return np.random.default_rng(seed).standard_normal((rows, DRAWS)).squeeze()


def test_it_finds_the_best_of_60_within_a_bound_with_a_fifth_of_the_trials():
    # Quality and stalls rise together, so the bound rules out the ten best.
    found, spent = Counter(), 0
    for seed in range(30):
        shared, *own = noise(seed, 61)
        choices = {
            str(k): {"psnr_y": 30 + k / 10 + shared + own[k] / 2, "stall_ms": 20 * k + 90 * own[k]}
            for k in range(60)
        }
        results, ran = race(choices, bound="< 990")
        found[winner_of(results).point.point] += 1
        spent += sum(ran.values())
    assert found["49"] >= 29
    assert spent / 30 < 60 * 1000 / 5


def test_the_winners_figure_does_not_flatter_where_the_races_would():
    confirmed, raced, beaten = [], [], 0
    for seed in range(100):
        values = 30 + noise(seed, 10)
        results, _ = race({str(k): {"psnr_y": each} for k, each in enumerate(values)}, trials=48)
        assert winner_of(results).trials == range(48, 96)
        confirmed.append(winner_of(results).merit - 30)
        raced.append(values[:, :48].mean(axis=1).max() - 30)
        beaten += list(outcomes(results).values()).count("beaten")
    error = 1 / np.sqrt(48 * 100)
    assert abs(np.mean(confirmed)) < 3 * error < np.mean(raced) / 3
    assert beaten < 0.02 * 900


def test_a_lead_that_rests_on_no_loss_beats_nothing():
    fragile = np.full(DRAWS, 36.0)
    fragile[60::25] = 5
    results, _ = race({"fragile": {"psnr_y": fragile}, "steady": {"psnr_y": 35.5 + noise(1) / 10}})
    assert outcomes(results) == {"fragile": "beaten", "steady": "winner"}


def test_a_winner_races_again_if_its_fresh_trials_meet_a_loss_that_its_first_did_not():
    fragile = 36 + np.resize([-0.1, 0.1], DRAWS)
    steady = fragile - 0.5 + np.resize([-0.1, 0, 0.1], DRAWS)
    fragile[60::25] = 5
    results, _ = race({"fragile": {"psnr_y": fragile}, "steady": {"psnr_y": steady}})
    assert outcomes(results) == {"fragile": "beaten", "steady": "winner"}


def test_a_choice_that_rested_comes_back_when_the_leader_breaks_its_bound():
    stalls = np.zeros(DRAWS)
    stalls[70::10] = 9000
    choices = {
        "bold": {"psnr_y": 38 + noise(1), "stall_ms": stalls},
        "wary": {"psnr_y": 33 + noise(2)},
        "poor": {"psnr_y": 28 + noise(3)},
    }
    results, ran = race(choices, bound="< 2%")
    assert outcomes(results) == {"bold": "out of bounds", "wary": "winner", "poor": "beaten"}
    assert ran["poor"] < 100
    # Calls of 10 s that never stalled show this bound only from 3.7 / 2 % of them.
    assert results["wary"].is_clearly_within and ran["wary"] - 1000 >= 185
    results, _ = race({"wary": choices["wary"]}, trials=100, bound="< 2%")
    assert not results["wary"].is_clearly_within


def test_a_winner_near_its_bound_comes_with_one_that_is_clear_of_it():
    swing = np.resize([-300, 300], DRAWS)
    choices = {
        "over": {"psnr_y": 39 + noise(1), "stall_ms": 1001 + swing},
        "near": {"psnr_y": 37 + noise(2), "stall_ms": 999 + swing},
        "clear": {"psnr_y": 35 + noise(3), "stall_ms": 500 + swing},
        "poor": {"psnr_y": 30 + noise(4), "stall_ms": 500 + swing},
    }
    results, _ = race(choices, bound="< 1s")
    expected = {"over": "borderline", "near": "winner", "clear": "safe", "poor": "beaten"}
    assert outcomes(results) == expected
    assert not results["near"].is_clearly_within


def test_a_winner_whose_fresh_trials_break_a_bound_gives_way():
    lucky = np.where(np.arange(DRAWS) < 100, 500, 2500) + 50 * noise(1)
    choices = {
        "lucky": {"psnr_y": 38 + noise(2), "stall_ms": lucky},
        "next": {"psnr_y": 33 + noise(3), "stall_ms": 500 + 50 * noise(4)},
    }
    results, _ = race(choices, trials=100, bound="< 1000")
    assert outcomes(results) == {"lucky": "unconfirmed", "next": "winner"}
    assert results["next"].standing.trials.start == results["lucky"].standing.trials.stop


def test_equal_choices_tie_early_and_precision_ends_a_close_race():
    same = {"psnr_y": 30 + noise(1)}
    results, ran = race({"first": same, "second": same})
    assert outcomes(results) == {"first": "winner", "second": "tied"}
    assert ran["second"] < 100
    close = {"first": same, "second": {"psnr_y": same["psnr_y"] + noise(2)}}
    results, ran = race(close, Stopping(precision=0.1, max=4000))
    assert set(outcomes(results).values()) == {"winner", "tied"}
    # A deviation of 1 needs (1.96 / 0.1)² trials, and the next checkpoint is 507.
    assert min(ran.values()) == 507
    [figure] = winner_of(results).estimates.values()
    assert figure.half_width() <= 0.1


def test_choices_that_fail_or_lack_the_column_are_left_out():
    crashes = 30 + noise(1)
    crashes[20] = np.nan
    choices = {
        "crashes": {"psnr_y": crashes, "stall_ms": 10 + noise(2)},
        "blank": {"stall_ms": np.nan},
        "least": {"stall_ms": 100 + noise(3)},
        "more": {"stall_ms": 200 + noise(4)},
    }
    results, _ = race(choices, minimise="stall_ms")
    expected = {"crashes": "failed", "blank": "no value", "least": "winner", "more": "beaten"}
    assert outcomes(results) == expected


@pytest.mark.parametrize("trials", [1, 2, 10])
def test_a_handful_of_trials_drops_nothing(trials):
    choices = {name: {"psnr_y": 30 + k, "stall_ms": 1100 - 200 * k} for k, name in enumerate("ab")}
    results, _ = race(choices, trials, "< 1000")
    assert outcomes(results) == {"a": "borderline", "b": "winner"}
