"""The estimate of a sweep's time, on a made-up clock. A benchmark uses the real one."""

from types import SimpleNamespace

import pytest

from codec.interface.stream import PreparedStream
from codec.metrics.scores import Scorecard
from jobs.execution import estimate as estimating
from jobs.execution import samples, timing
from jobs.execution.estimate import estimate
from jobs.execution.forecast import WorkLeft
from jobs.execution.samples import Samples
from jobs.run import Status
from simctl.terminal import progress
from tests.jobs.test_plugins import NOTHING, OWN_CONCEALMENT
from tests.support.sweeps import plan_of, run_here

SWEEP = """
source: {frames: 60, resize: 64x48}
encoder: {codec: h264, qp: 30, intra_period: 10}
channel: {kind: gilbert, loss: 0.01, burst: 2}
trials: 600
"""


@pytest.fixture
def clock(monkeypatch):
    """It advances only when a picture is decoded or scored, by a millisecond for each."""
    clock = SimpleNamespace(now=0.0)
    add, score = Scorecard.add, PreparedStream.score

    def counted(self, number, pictures, *others):
        clock.now += len(pictures) / 1000
        add(self, number, pictures, *others)

    def decoded(self, received, source, settings, metrics=(), excerpt=None):
        pictures, first_scored = excerpt or self.everything(received.trials)
        clock.now += (first_scored - pictures.start).sum() / 1000
        return score(self, received, source, settings, metrics, excerpt)

    monkeypatch.setattr(Scorecard, "add", counted)
    monkeypatch.setattr(PreparedStream, "score", decoded)
    for module in (timing, estimating, samples):
        monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    return clock


@pytest.mark.parametrize("sample_pictures", [12, 60])
@pytest.mark.parametrize(
    "change",
    [
        "decoder.concealment=freeze",
        "decoder.concealment=copy",
        "encoder.intra_period=0",
        "sweep={channel.loss: [0.002, 0.02]}",
    ],
)
def test_the_estimate_is_near_the_work_that_a_run_does(
    tmp_path, clock, monkeypatch, change, sample_pictures
):
    monkeypatch.setattr("jobs.execution.samples._PIXELS", 64 * 48 * sample_pictures)
    found = estimate(Samples(plan_of(SWEEP, change)))
    start = clock.now
    run_here(SWEEP, tmp_path / "out", change)
    assert found.fewest_trials_seconds == found.most_trials_seconds
    assert 0.7 < found.most_trials_seconds / (clock.now - start) < 1.4


def test_points_that_there_is_no_time_for_count_as_their_like(clock, monkeypatch):
    change = "sweep={source.frames: [20, 40, 60]}", "decoder.concealment=copy"
    every = estimate(Samples(plan_of(SWEEP, *change)))
    monkeypatch.setattr(estimating, "_SECONDS_FOR_MORE_POINTS", 0)
    one = estimate(Samples(plan_of(SWEEP, *change)))
    assert one != every and not one.points_left_out
    assert one.most_trials_seconds == pytest.approx(every.most_trials_seconds, rel=0.3)


def test_predictions_are_timed_apart_from_the_trials(clock, monkeypatch):
    monkeypatch.setattr(timing, "timeit", lambda run, number: len(run()) / 1000)
    plain, both, alone = (
        estimate(Samples(plan_of(SWEEP, *changes))).most_trials_seconds
        for changes in ([], ["predictions=5000"], ["predictions=5000", "trials=0"])
    )
    assert (both, alone) == pytest.approx((plain + 5, 5))


def test_a_stopping_rule_gives_a_range(clock):
    found = estimate(Samples(plan_of(SWEEP, "trials={precision: 0.1, min: 100, max: 5000}")))
    assert 0 < 2 * found.fewest_trials_seconds < found.most_trials_seconds


def test_cached_encodings_cost_nothing(tmp_path):
    assert estimate(Samples(plan_of(SWEEP))).encoding_seconds > 0
    run_here(SWEEP, tmp_path / "out", "trials=1")
    assert estimate(Samples(plan_of(SWEEP))).encoding_seconds == 0


def test_a_plug_in_is_left_out(tmp_path):
    (tmp_path / "mine.py").write_text(NOTHING)
    text = "source: {frames: 4}\nschemes: {ours: {}, theirs: {}}"
    plan = plan_of(text, f"schemes.theirs.{OWN_CONCEALMENT}", folder=tmp_path)
    assert estimate(Samples(plan)).points_left_out == 1


@pytest.mark.parametrize(("is_complete", "text"), [(True, "0:01:00"), (False, "at least 0:01:00")])
def test_the_time_left_is_the_work_left_over_the_busy_workers(
    monkeypatch, capsys, is_complete, text
):
    times = iter([0, 0, 20])
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(times)))
    display = progress.ProgressDisplay()
    display(Status(0, 1000, 4, 0, WorkLeft(0, False)))
    display(Status(900, 1000, 4, 60, WorkLeft(180, is_complete)))
    assert capsys.readouterr().err == f"900/1,000 trials, 45 a second, {text} left, 4 workers\n"
