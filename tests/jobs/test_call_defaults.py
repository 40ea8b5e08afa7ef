"""Calls are not harmed by their defaults, cost what was asked, and say when they suffer."""

import numpy as np
import pandas as pd
import pytest

from jobs.execution.samples import Samples
from jobs.trials.encoding import prepare
from jobs.trials.runner import TrialRunner
from tests.jobs.test_calls import rows_of
from tests.support.sweeps import plan_of, run_here

pytestmark = pytest.mark.slow

CALL = """
source: {path: carphone, frames: 30, resize: 96x80, rate: 30, duration: 4s}
encoder: {codec: h264, intra_period: 30}
transport: {bitrate: 200k}
network: {delay: 5ms}
playout: {kind: deadline, latency: 50ms}
decoder: {concealment: freeze}
trials: 2
"""
LOSSY = "channel={kind: bernoulli, loss: 0.1}"


def rows_at_each_point(*changes, trials=1):
    plan = plan_of(CALL, *changes)
    clip = plan.planner.clip(plan.points[0].source)
    encodings = {point.recipe.key: point.recipe for point in plan.points}
    encodings = {key: prepare(recipe, clip) for key, recipe in encodings.items()}
    runners = (TrialRunner(point, encodings[point.recipe.key], clip) for point in plan.points)
    return pd.DataFrame([pd.DataFrame(each.rows(range(trials)).columns).mean() for each in runners])


def mean_row(*changes, trials=1):
    return rows_at_each_point(*changes, trials=trials).iloc[0]


@pytest.mark.parametrize(
    "changes",
    [
        ["network.capacity=1000M"],
        ["transport={interleave: 10, fec: {kind: xor, n: 11, k: 10}}"],
        ["feedback=webrtc", "encoder.codec=vp8", "playout=wait"],
        ["feedback=webrtc", "transport.bitrate=null", "encoder.qp=25", "playout=wait"],
        ["feedback=webrtc", "network.delay=600ms", "playout=wait", "encoder.intra_period=0"],
    ],
)
def test_with_nothing_lost_nothing_freezes(changes):
    row = mean_row(*changes)
    assert (row.frozen_pictures, row.psnr_y) == (0, row.psnr_y_clean)


def test_more_capacity_never_makes_a_call_with_a_deadline_worse():
    for seed in range(12):
        random = np.random.default_rng(seed)
        pick = random.choice
        capacities = sorted(int(each) for each in 10 ** random.uniform(5.3, 7, 6))
        fec = "{kind: xor, n: 6, k: 5}"
        rows = rows_at_each_point(
            "source.duration=2s",
            f"encoder={{codec: {pick(['h264', 'vp8'])}, intra_period: {pick([0, 10])}}}",
            f"transport={{protect_first: {pick([0, 1])}, fec: {pick(['none', fec])}}}",
            f"feedback={pick(['none', 'retransmit', 'webrtc', 'srt'])}",
            f"network={{pacing: {pick(['null', 2])}, queue: {pick(['300ms', '10s'])}}}",
            f"playout.latency={pick([20, 60, 200, 500])}ms",
            f"sweep.network.capacity={[*capacities, '1e9', 'null']}".replace("'", ""),
        )
        assert (np.diff(rows.frozen_pictures) <= 0).all(), seed
        assert (np.diff(rows.packets_lost) <= 0).all(), seed
        assert (np.diff(rows.psnr_y) >= 0).all(), seed


@pytest.mark.parametrize("feedback", ["none", "retransmit", "srt", "keyframe", "webrtc"])
@pytest.mark.parametrize(("n", "k"), [(49, 48), (12, 10)])
def test_n_and_k_mean_what_they_say_under_any_feedback(feedback, n, k):
    row = mean_row(f"feedback={feedback}", f"transport.fec={{kind: xor, n: {n}, k: {k}}}")
    # A parity packet is as long as the longest that it covers, which here is a key picture's.
    share = row.kbps_parity / (row.kbps_wire - row.kbps_parity)
    assert (n - k) / k < share < (n - k) / k * 1.5 + 0.03
    assert row.kbps_wire == pytest.approx(200, rel=0.02)


@pytest.mark.parametrize(
    "changes",
    [
        ["feedback=retransmit", LOSSY],
        ["feedback=webrtc", "channel={kind: gilbert, loss: 0.15, burst: 20ms}"],
        ["feedback=srt", LOSSY, "transport.fec={kind: erasure, n: 5, k: 4}"],
        ["transport.fec={kind: erasure, n: 30, k: 20, timeout: 50ms}"],
        [
            "feedback=webrtc",
            "encoder={codec: vp8, temporal_layers: 3, intra_period: 0}",
            "transport.fec={kind: xor, n: 4, k: 2}",
        ],
    ],
)
def test_retransmissions_and_parity_come_out_of_the_bit_rate(changes):
    row = mean_row("playout.latency=400ms", "network.delay=20ms", *changes, trials=100)
    assert row.kbps_retransmitted + row.kbps_parity > 15
    assert row.kbps_wire == pytest.approx(200, rel=0.025)


def test_the_pacer_catches_up_soon_after_an_outage():
    link = "network={delay: 50ms, capacity: [[0s, 2M], [2s, 0], [4s, 2M]], queue: 9kB}"
    call = "source.duration=20s", "encoder={codec: vp8, intra_period: 0}", "playout=wait"
    row = mean_row(*call, link, "feedback=webrtc")
    # At a tenth above the rate, the 2 s that are resent would take the rest of the call.
    assert row.packets_retransmitted > 40 and row.frozen_pictures < 7 * 30


def test_a_burst_of_packets_is_not_taken_for_a_time_of_as_many_milliseconds():
    changes = "channel={kind: gilbert, loss: 0.2}", "sweep.channel.burst=[9, 9ms]"
    by_packets, by_time = rows_at_each_point(*changes, trials=20).freezes
    assert by_packets != by_time


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        ([LOSSY, "network.capacity=1000M"], None),
        (["network.pacing=1.5"], "wait in the pacer"),
        (["network.capacity=300k"], "wait in the queue"),
        (["network={capacity: 9M, queue: 1 packet}"], "the queue drops packets"),
        (["network={delay: 45ms, jitter: 9ms}"], "the deadline leaves too little"),
        (["transport.fec={kind: xor, n: 11, k: 10}"], "parity too late"),
        (["transport.fec={kind: xor, n: 11, k: 10, timeout: 40ms}"], None),
        (["encoder={intra_period: 0, intra_refresh: {kind: cyclic, rate: 0.1}}"], "gains nothing"),
    ],
)
def test_check_and_run_say_what_harms_a_scheme_with_nothing_lost(changes, notice, tmp_path, caplog):
    changes = *changes, "schemes={mine: {}}", "source.duration=2s"
    for command in (
        lambda: Samples(plan_of(CALL, *changes)).look_for_harms(),
        lambda: run_here(CALL, tmp_path, *changes),
    ):
        caplog.clear()
        command()
        said = [each for each in caplog.messages if "nothing lost" in each]
        assert [notice in each for each in said] == [True] * bool(notice)


@pytest.mark.parametrize(("scored_after", "is_late"), [("null", False), ("300ms", True)])
def test_the_buffers_own_delay_is_scored_only_if_asked(scored_after, is_late, tmp_path, caplog):
    call = "feedback=retransmit", "network.delay=150ms", "channel={kind: bernoulli, loss: 0.05}"
    playout = f"playout={{kind: wait, scored_after: {scored_after}}}"
    [row] = run_here(CALL, tmp_path, *call, playout, "source.duration=20s").summary.to_pylist()
    assert row["delay_ms_p50_median"] > 350
    assert (row["psnr_y"] < row["psnr_y_clean"] - 3) == is_late == ("smoothly" in caplog.text)


@pytest.mark.parametrize("latency", ["500ms", "4s"])
def test_a_long_latency_alone_asks_for_no_key_picture(latency):
    changes = "channel=ideal", "feedback=webrtc", "network.delay=100ms", "source.duration=6s"
    rows = rows_of(*changes, f"playout={{kind: deadline, latency: {latency}}}", trials=range(1))
    assert rows.keyframe_requests[0] == 0
