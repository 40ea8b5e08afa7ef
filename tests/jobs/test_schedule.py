"""Scheduling, on a simulated pool with a simulated clock."""

import heapq
import random
from collections import Counter
from itertools import count
from types import SimpleNamespace

import pytest

from jobs.execution.backlog import Wanted
from jobs.execution.scheduler import Scheduler
from jobs.execution.work import Completion, Crashed, Encode, Encoded, EncodingLost, Failed, Scored
from jobs.sweep.run_settings import Measures


def point(encoding, number, parts=0, methods=()):
    recipe = SimpleNamespace(key=f"e{encoding}", clip_digest="clip", methods="h263", pixels=1)
    recipe.parts = [SimpleNamespace(key=f"e{encoding}-{part}") for part in range(parts)] or [recipe]
    return SimpleNamespace(
        id=f"e{encoding}p{number}",
        recipe=recipe,
        source=None,
        methods=methods,
        measures=Measures(),
    )


def simulate(
    encodings=3,
    points=2,
    trials=5000,
    workers=4,
    cost=0.002,
    fault=lambda work: None,
    parts=0,
    every=(),
    costs=None,
):
    every = every or [point(e, p, parts) for e in range(encodings) for p in range(points)]
    schedule = Scheduler(every, {each.id: Wanted([range(trials)]) for each in every})
    seen = SimpleNamespace(
        trials=Counter(), started=[], held=set(), most_held=0, clock=0.0, schedule=schedule
    )
    seen.forecasts = []
    idle, running, order = set(range(workers)), [], count()
    while not schedule.finished:
        for worker in sorted(idle):
            if work := schedule.next_for(worker):
                encodes = isinstance(work, Encode)
                assert encodes or work.point.recipe.key in seen.held
                each = costs[work.point.id] if costs and not encodes else cost
                seconds = 0.5 if encodes else each * len(work.trials)
                outcome = fault(work) or (Encoded if encodes else Scored)(None, seconds)
                heapq.heappush(
                    running, (seen.clock + seconds, next(order), Completion(worker, work, outcome))
                )
                seen.started.append((worker, work))
                idle.remove(worker)
        seen.clock, _, report = heapq.heappop(running)
        if isinstance(report.outcome, Encoded) and not report.work.whole:
            seen.held.add(report.work.recipe.key)
        if isinstance(report.outcome, Scored):
            seen.trials.update((report.work.point.id, trial) for trial in report.work.trials)
        schedule.record(report)
        seen.forecasts.append((schedule.seconds_spent, schedule.work_left))
        idle.add(report.worker)
        seen.most_held = max(seen.most_held, len(seen.held))
        seen.held -= set(schedule.take_released())
    assert not running and not seen.held
    assert set(seen.trials.values()) <= {1}, "a trial ran twice"
    seen.encodes = [work.recipe.key for _, work in seen.started if isinstance(work, Encode)]
    seen.batches = [(worker, work) for worker, work in seen.started if not isinstance(work, Encode)]
    return seen


@pytest.mark.parametrize(("encodings", "workers"), [(1, 8), (3, 4), (40, 4), (5, 1)])
def test_all_work_is_done_once_with_few_encodings_held_and_little_idling(encodings, workers):
    seen = simulate(encodings, workers=workers)
    assert len(seen.trials) == seen.schedule.done == encodings * 10_000
    assert len(seen.encodes) == encodings
    assert seen.most_held <= workers
    assert seen.clock < 1.05 * encodings * 20.5 / workers + 0.5


def test_batches_take_about_a_second():
    sizes = [len(batch.trials) for _, batch in simulate(1, 1, trials=100_000).batches]
    # A second holds 500 trials, of which 480 fill whole groups of 32 lanes.
    assert max(sizes) == 480
    assert sum(size for size in sizes if size == 480) > 95_000


def test_slow_trials_go_one_at_a_time():
    assert {len(batch.trials) for _, batch in simulate(1, 1, 50, 1, cost=3).batches[1:]} == {1}


def test_workers_keep_their_encoding_and_trials_do_not_wait_for_other_encodings():
    seen = simulate(encodings=40)
    assert len({(worker, batch.point.recipe.key) for worker, batch in seen.batches}) <= 40 + 4
    assert [isinstance(work, Encode) for _, work in seen.started[:5]] == [True] * 4 + [False]


@pytest.mark.parametrize("seed", range(10))
def test_dying_machines_lose_nothing(seed):
    luck = random.Random(seed)

    def fault(work):
        troubles = [Crashed("gone")] + ([] if isinstance(work, Encode) else [EncodingLost()])
        return luck.choice(troubles) if luck.random() < 0.06 else None

    seen = simulate(fault=fault)
    assert (len(seen.trials), seen.schedule.failures) == (30_000, [])


def test_a_trial_that_crashes_is_found_and_alone_is_missing():
    def fault(work):
        if not isinstance(work, Encode) and work.point.id == "e1p0" and 3210 in work.trials:
            return Crashed("segmentation fault")
        return None

    seen = simulate(fault=fault)
    [failure] = seen.schedule.failures
    assert (failure.point.id, failure.trial, len(seen.trials)) == ("e1p0", 3210, 29_999)
    assert sum(fault(batch) is not None for _, batch in seen.batches) <= 7


def test_rare_crashes_each_cost_one_trial_however_many_there_are():
    def fault(work):
        crashes = not isinstance(work, Encode) and any(trial % 500 == 77 for trial in work.trials)
        return Crashed("segmentation fault") if crashes else None

    seen = simulate(1, 1, fault=fault)
    assert sorted(failure.trial for failure in seen.schedule.failures) == list(range(77, 5000, 500))
    assert len(seen.trials) == 4990


@pytest.mark.parametrize("trouble", [Failed("bug"), Crashed("boom")])
def test_a_hopeless_point_is_given_up_soon_and_the_others_finish(trouble):
    def fault(work):
        return trouble if not isinstance(work, Encode) and work.point.id == "e0p0" else None

    seen = simulate(fault=fault)
    assert len(seen.trials) == 25_000
    assert {failure.point.id for failure in seen.schedule.failures} == {"e0p0"}
    assert sum(fault(batch) is not None for _, batch in seen.batches) < 25


@pytest.mark.parametrize(("trouble", "attempts"), [(Failed("bug"), 1), (Crashed("boom"), 3)])
def test_a_failed_encoding_fails_its_own_points(trouble, attempts):
    seen = simulate(
        fault=lambda w: trouble if isinstance(w, Encode) and w.recipe.key == "e2" else None
    )
    assert [failure.point.id for failure in seen.schedule.failures] == ["e2p0", "e2p1"]
    assert (len(seen.trials), seen.encodes.count("e2")) == (20_000, attempts)


def test_demand_follows_the_backlog():
    schedule = Scheduler([point(0, 0)], {"e0p0": Wanted([range(6_000_004)])})
    assert schedule.demand().worth_machines == 1
    schedule.record(Completion(0, schedule.next_for(0), Encoded(None, 1)))
    schedule.record(Completion(0, schedule.next_for(0), Scored(None, 4 / 128)))
    assert schedule.demand() == (46_875, 391)


def test_the_parts_of_an_encoding_are_made_side_by_side_and_then_put_together():
    seen = simulate(encodings=1, workers=4, parts=4)
    assert seen.encodes == ["e0-0", "e0-1", "e0-2", "e0-3", "e0"]
    assert len({worker for worker, _ in seen.started[:4]}) == 4
    assert len(seen.trials) == 10_000


@pytest.mark.parametrize(("outcome", "failures"), [(Crashed("killed"), 0), (Failed("bad"), 2)])
def test_a_part_that_crashes_is_made_again_and_one_that_fails_ends_its_points(outcome, failures):
    left = [outcome]

    def fault(work):
        return (
            left.pop() if left and isinstance(work, Encode) and work.recipe.key == "e0-1" else None
        )

    seen = simulate(encodings=2, parts=4, fault=fault)
    assert (len(seen.schedule.failures), len(seen.trials)) == (failures, 20_000 - 5000 * failures)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("layout", ["one encoding", "an encoding each", "larger clips"])
def test_the_time_left_allows_for_costly_points_that_come_last(layout, workers):
    costs = [0.001] * 4 + [0.04] * 2
    if layout == "one encoding":
        every = [point(0, n) for n in range(6)]
    elif layout == "an encoding each":
        every = [point(n, 0, methods=cost) for n, cost in enumerate(costs)]
    else:
        every = [point(n, 0) for n in range(6)]
        for each, cost in zip(every, costs, strict=True):
            each.recipe.pixels = round(1000 * cost)
    by_id = {each.id: cost for each, cost in zip(every, costs, strict=True)}
    seen = simulate(every=every, costs=by_id, workers=workers)
    total = seen.schedule.seconds_spent
    for spent, (left, is_complete) in seen.forecasts:
        if spent > total / 20:
            assert is_complete
            assert left == pytest.approx(total - spent, abs=total / 10)


def test_methods_that_are_not_timed_yet_make_the_time_left_a_lower_bound():
    every = [point(n, 0, methods=n) for n in range(12)]
    seen = simulate(every=every, workers=1)
    assert seen.most_held <= 5
    total = seen.schedule.seconds_spent
    bounds = [(left, total - spent) for spent, (left, whole) in seen.forecasts if not whole]
    assert bounds and all(left <= truth + 1e-6 for left, truth in bounds)
    assert seen.forecasts[-1][1] == (pytest.approx(0, abs=1e-6), True)


def test_filling_a_table_is_not_taken_for_the_cost_of_every_trial():
    schedule = Scheduler([point(0, 0)], {"e0p0": Wanted([range(100_000)])})
    schedule.record(Completion(0, schedule.next_for(0), Encoded(None, 1)))
    for _ in range(10):
        batch = schedule.next_for(0)
        schedule.record(Completion(0, batch, Scored(None, 1 + 1e-5 * len(batch.trials), 1)))
    assert schedule.done < 100
    assert 10 < schedule.work_left.seconds < 60


def test_a_large_pool_gets_longer_batches_and_still_finishes_together():
    seen = simulate(encodings=1, points=1, trials=1_000_000, workers=400, cost=0.05)
    assert max(len(batch.trials) for _, batch in seen.batches) == pytest.approx(8 / 0.05, abs=1)
    assert len(seen.batches) < 0.3 * 1_000_000 * 0.05
    assert seen.clock < 1.02 * 1_000_000 * 0.05 / 400
