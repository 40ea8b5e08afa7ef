"""Why pictures froze, in calls where only some causes can act."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import simctl
from jobs.sweep.call_metrics import FREEZE_CAUSES
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.predictions.choice import PredictionRunner, predictions_of
from jobs.trials.runner import TrialRunner
from tests.support.streams import first_point, write_stream
from tests.support.sweeps import run_here

CALL = """
source: {path: carphone, frames: 12, resize: 96x80, rate: 25, duration: 2s}
encoder: {qp: 12}
transport: {protect_first: 0}
channel: ideal
network: {delay: 20ms}
decoder: {concealment: freeze}
"""
COLUMNS = [metric.column for metric in FREEZE_CAUSES]
LOSSY = "channel={kind: bernoulli, loss: 0.05}"
DEADLINE = "playout.latency=100ms"
NO_BUFFER = "playout.buffer=0ms"
ALL_KEYS = "encoder.intra_period=1"
RESENDING = "feedback=retransmit"
CONCEALING = "decoder.concealment=copy", "transport.packets=picture"
GAP = "network.capacity=[[0s, 100M], [0.5s, 0], [0.9s, 100M]]"


def rows_of(*changes, predicted=False):
    point, encoding, clip = first_point(CALL, *changes)
    if predicted:
        point = predictions_of(point)
        encoding = prepare(point.recipe, clip)
    runner = (PredictionRunner if predicted else TrialRunner)(point, encoding, clip)
    rows = pd.DataFrame(runner.rows(range(8)).columns)
    assert rows[COLUMNS].sum(axis=1).tolist() == pytest.approx(rows.frozen_ms.tolist(), abs=1e-9)
    assert (rows[COLUMNS] >= 0).all(axis=None)
    return rows


def causes_in(rows):
    return " ".join(name.removeprefix("frozen_ms_") for name in COLUMNS if rows[name].any())


@pytest.mark.parametrize(
    ("causes", "changes"),
    [
        ("", [DEADLINE]),
        ("loss", [LOSSY, DEADLINE, ALL_KEYS]),
        ("loss", [LOSSY, DEADLINE, *CONCEALING, "transport.protect_first=1"]),
        ("loss", [LOSSY, RESENDING, NO_BUFFER]),
        ("loss", [LOSSY, NO_BUFFER, ALL_KEYS, "transport.fec={kind: xor, n: 9, k: 8}"]),
        # Its packets wait longer in the queue than a lost one then has left.
        ("loss", [LOSSY, "playout.latency=55ms", ALL_KEYS, "network.capacity=600k"]),
        ("loss keyframe", [LOSSY, DEADLINE]),
        ("loss keyframe", [LOSSY, "feedback=keyframe"]),
        ("loss keyframe", [LOSSY, "playout.latency=50ms", "feedback=srt", "transport.framing=srt"]),
        ("queue", ["network.capacity=60k", NO_BUFFER]),
        ("queue", ["network={capacity: 150k, queue: 2kB}", "playout.latency=1s", ALL_KEYS]),
        ("outage", [GAP, "playout.buffer=10ms"]),
        ("outage", [GAP, DEADLINE, ALL_KEYS]),
        ("outage", [GAP, "network.queue=2kB", RESENDING, "playout.buffer=10ms"]),
        ("outage", ["network.capacity=[[0s, 100M], [1s, 0]]", DEADLINE]),
        ("pacer", ["network.pacing=1", NO_BUFFER]),
        ("path", ["playout.latency=30ms", "network.jitter=8ms", ALL_KEYS]),
        ("path", ["network.jitter=10ms"]),
        ("path", ["network.jitter=10ms", "network.reorder=true", NO_BUFFER]),
    ],
    ids=str,
)
def test_only_what_can_act_is_blamed(causes, changes):
    assert causes_in(rows_of(*changes)) == causes


def test_the_pictures_after_a_lost_one_wait_for_the_next_key_picture():
    changes = LOSSY, DEADLINE, "transport.packets=picture", "encoder.intra_period=10"
    pipeline = Pipeline(*first_point(CALL, *changes))
    columns = pipeline.run(range(4)).columns
    for trial in range(4):
        timeline = pipeline.call_scorer.timeline(pipeline.replayed_call(trial))
        is_lost = ~timeline.record.paths[0].packets["is_received"].reshape(5, 10)
        expected = np.where(is_lost, 0, np.where(is_lost.cumsum(axis=1), 4, -1)).ravel()
        assert timeline.causes.tolist() == expected.tolist()
        assert columns["frozen_ms_keyframe"][trial] == 40 * np.count_nonzero(expected == 4)


def test_a_retransmission_that_the_queue_holds_counts_for_the_queue():
    changes = LOSSY, RESENDING, "playout.buffer=30ms", "network.capacity=1M"
    crowded = "network={queue: 100kB, competing: [{kind: constant, rate: 1.1M}]}"
    assert causes_in(rows_of(*changes)) == "loss"
    means = rows_of(*changes, crowded)[COLUMNS].mean()
    assert means.frozen_ms_queue > 0.8 * means.sum()


@pytest.mark.parametrize("framing", ["rtp", "srt"])
def test_b_pictures_are_counted_in_display_order(tmp_path, framing):
    write_stream(tmp_path / "b.mp4", first_point(CALL)[2], "libx264", bf=2, b_strategy=0, qp=20)
    sweep = "{source: {path: b.mp4}, encoder: {codec: copy}, decoder: {concealment: freeze}}"
    changes = LOSSY, "network.delay=20ms", "playout.latency=200ms", f"transport.framing={framing}"
    pipeline = Pipeline(*first_point(sweep, *changes, folder=tmp_path))
    timeline = pipeline.call_scorer.timeline(record := pipeline.replayed_call(2))
    order = record.clock.decoding_indices
    is_whole = record.paths[0].pictures["whole_ns"][order] < 10**10
    assert (np.diff(order) < 0).any() and not is_whole.all()
    assert ((timeline.causes == 0) == ~is_whole).all()


def test_a_picture_freezes_only_if_it_lacks_all_its_descriptions():
    changes = "descriptions=spatial", DEADLINE, *CONCEALING
    assert causes_in(rows_of(*changes, "channel={kind: bernoulli, loss: 0.3}", ALL_KEYS)) == "loss"
    assert causes_in(rows_of(*changes, GAP)) == "outage"


@pytest.mark.slow
def test_predicted_calls_are_split_too():
    controlled = "encoder={codec: vp8, qp: null}", "congestion=gcc", "feedback=webrtc"
    means = rows_of(*controlled, GAP, predicted=True)[COLUMNS].mean()
    assert means.frozen_ms_outage > 0.8 * means.sum() > 100
    assert causes_in(rows_of(LOSSY, DEADLINE, *CONCEALING, ALL_KEYS, predicted=True)) == "loss"


@pytest.mark.parametrize("seed", range(20))
def test_the_causes_add_up_and_none_acts_without_its_mechanism(seed):
    random = np.random.default_rng(seed)
    mechanisms = {
        "loss": LOSSY,
        "pacer": "network.pacing=1.2",
        "path": "network.jitter=15ms",
        "queue": "network.capacity=200k",
        "outage": "network.capacity=[[0s, 200k], [0.5s, 0], [0.8s, 200k]]",
    }
    chosen = {name: change for name, change in mechanisms.items() if random.random() < 0.5}
    repairs = RESENDING, "feedback=keyframe", "transport.fec={kind: erasure, n: 6, k: 4}"
    receivers = DEADLINE, NO_BUFFER, "playout=wait"
    if "outage" in chosen:
        chosen["queue"] = "network.queue=20kB"
    rows = rows_of(*chosen.values(), random.choice(repairs), random.choice(receivers))
    assert set(causes_in(rows).split()) <= {*chosen, "keyframe"}


def test_a_folder_from_before_the_causes_opens_and_resumes(tmp_path):
    run_here(CALL, tmp_path, LOSSY, "trials=3")
    [part] = (tmp_path / "trials").iterdir()
    pq.write_table(pq.read_table(part).drop_columns(COLUMNS), part)
    assert simctl.load(tmp_path).summary[COLUMNS].isna().all(axis=None)
    run_here(CALL, tmp_path, LOSSY, "trials=6")
    results = simctl.load(tmp_path)
    assert results.trials.frozen_ms_loss.isna().equals(results.trials.trial < 3)
    assert results.summary.frozen_ms_loss[0] == pytest.approx(results.trials.frozen_ms_loss.mean())
