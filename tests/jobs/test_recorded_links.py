"""A recorded link acts on a call as the same link would if the sweep stated it."""

import json

import pandas as pd
import pytest

from jobs.base.errors import SweepError
from tests.support.sweeps import plan_of, run_here, trials_in

CALL = """
source: {path: carphone, frames: 8, resize: 64x48, rate: 25, duration: 2s}
transport: {packets: picture}
network: {delay: 10ms, queue: 100kB, capacity: {path: link.csv, start: 0s}}
trials: 5
"""


def rows(folder, name, *changes):
    run_here(CALL, folder / name, *changes, folder=folder)
    return trials_in(folder / name).select_dtypes("number")


@pytest.mark.parametrize(
    "ends",
    [
        ["feedback=retransmit"],
        ["feedback=retransmit", "playout.buffer=150ms"],
        ["feedback=srt", "playout.latency=250ms"],
        ["feedback=webrtc"],
    ],
    ids=str,
)
def test_a_column_of_delay_adds_to_the_delay_each_way(tmp_path, ends):
    (tmp_path / "link.csv").write_text("time_s,mbps,rtt_ms\n0,1,140\n9,1,140\n")
    ends = [*ends, "channel={kind: bernoulli, loss: 0.1}"]
    recorded = rows(tmp_path, "recorded", *ends)
    stated = rows(
        tmp_path, "stated", *ends, "network.capacity.delay_column=none", "network.delay=80ms"
    )
    assert recorded.packets_retransmitted.sum() > 0
    pd.testing.assert_frame_equal(recorded, stated)


def test_start_says_where_each_trial_begins_and_the_delay_follows_the_rows(tmp_path):
    (tmp_path / "link.csv").write_text("time_s,mbps,delay_ms\n0,1000,20\n10,1000,90\n")
    for start, delay in ((0, 30), (10, 100), (17, 100)):
        changes = f"network.capacity.start={start}s", "playout.buffer=0ms"
        found = rows(tmp_path, f"{start}", *changes)
        assert found.delay_ms_p50.tolist() == pytest.approx([delay] * 5, abs=0.1)
    with pytest.raises(SweepError, match="lasts only 20 s"):
        plan_of(CALL, "network.capacity.start=20s", folder=tmp_path)


def test_a_column_of_loss_acts(tmp_path):
    (tmp_path / "link.csv").write_text("when,mbps,loss\n10:00:00,9,0\n10:00:10,9,0.3\n")
    changes = "network.capacity.time_unit=s", "trials=40"
    assert rows(tmp_path, "clean", *changes).packets_lost.sum() == 0
    lossy = rows(tmp_path, "lossy", *changes, "network.capacity.start=10s")
    assert lossy.packets_lost.sum() / lossy.packets_sent.sum() == pytest.approx(0.3, abs=0.04)


def test_a_deadline_below_the_recorded_delay_is_refused(tmp_path):
    (tmp_path / "link.csv").write_text("time_s,mbps,delay_ms\n0,1,200\n1,1,150\n")
    with pytest.raises(SweepError, match="at least 160 ms"):
        plan_of(CALL, "playout={kind: deadline, latency: 100ms}", folder=tmp_path)


def test_traces_of_different_forms_are_swept_together(tmp_path):
    (tmp_path / "link.csv").write_text("0 1\n1 3\n")
    (tmp_path / "link.up").write_text("1\n")
    text = CALL.replace("path: link.csv, ", "")
    paths = ["sweep={network.capacity.path: [link.csv, link.up]}"]
    units = "network.capacity.time_unit=s", "network.capacity.rate_unit=Mbit/s"
    traces = plan_of(text, *paths, *units, folder=tmp_path).planner.capacities.values()
    assert [trace.mean_bitrate for trace in traces] == [2e6, 1504 * 8000]
    with pytest.raises(SweepError, match="step: 1s acts on no trace"):
        plan_of(text, *paths, *units, "network.capacity.step=1s", folder=tmp_path)


def test_an_outlier_that_sizes_the_queue_gets_a_notice(tmp_path, caplog):
    entries = [{"duration": 1000, "capacity": kbps} for kbps in [900] * 30 + [8e6]]
    (tmp_path / "link.csv").write_text(json.dumps({"uplink": {"trace_pattern": entries}}))
    plan_of(CALL, folder=tmp_path)
    assert "A few moments" not in caplog.text
    plan_of(CALL, "network.queue=300ms", folder=tmp_path)
    assert "give it in kB or packets" in caplog.text
