"""The time frozen, where the bits went and the bottleneck's figures, against plain arithmetic."""

import numpy as np
import pandas as pd
import pytest

from channel.endpoints.stalls import frozen_times
from channel.network.rules import NEVER
from channel.network.transmissions import DROPPED
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.runner import TrialRunner
from tests.support.sweeps import plan_of

PERIOD = 10
CALL = """
source: {path: carphone, frames: 12, resize: 96x80, rate: 25, duration: 2s}
encoder: {qp: 20}
channel: {kind: bernoulli, loss: 0.05}
"""


def set_up(*changes):
    plan = plan_of(CALL, *changes)
    [point] = plan.points
    clip = plan.planner.clip(point.source)
    return point, prepare(point.recipe, clip), clip


def rows_of(*changes):
    return pd.DataFrame(TrialRunner(*set_up(*changes)).rows(range(8)).columns)


def frozen(shown, due, is_skipped=None):
    is_skipped = np.zeros(len(due), bool) if is_skipped is None else is_skipped
    return frozen_times(shown[None], due[None], is_skipped[None], PERIOD).sum()


@pytest.mark.parametrize("has_due_time", [True, False])
@pytest.mark.parametrize(
    "missing", [range(8), range(50, 58), range(112, 120), range(3, 120, 15), range(120)], ids=str
)
def test_each_frozen_picture_counts_one_period(missing, has_due_time):
    shown = 77 + PERIOD * np.arange(120)
    due = shown.copy()
    shown[missing] = NEVER
    assert frozen(shown, due if has_due_time else shown) == len(missing) * PERIOD


@pytest.mark.parametrize("seed", range(40))
def test_it_is_what_the_gaps_exceed_a_period_by_and_never_falls_as_more_freeze(seed):
    random = np.random.default_rng(seed)
    due = 20 + PERIOD * np.arange(30)
    shown = np.maximum.accumulate(due + random.integers(0, 50, 30) * (random.random(30) < 0.2))
    before = 0
    for picture in random.permutation(29):
        gaps = np.diff(shown[shown != NEVER], prepend=due[0] - PERIOD)
        assert before <= (before := frozen(shown, due)) == np.maximum(gaps - PERIOD, 0).sum()
        shown[picture] = NEVER


def test_a_picture_that_play_out_holds_back_or_that_was_skipped_is_not_missing():
    due = PERIOD * np.array([0, 1, 5, 6, 7])
    assert frozen(due, due) == 0
    shown = np.where(np.arange(5) == 3, NEVER, due)
    assert (frozen(shown, due), frozen(shown, due, shown == NEVER)) == (PERIOD, 0)


@pytest.mark.parametrize("concealment", ["freeze", "copy"])
def test_under_a_deadline_it_is_the_frozen_pictures_that_were_not_skipped(concealment):
    timed = "network.delay=20ms", "playout.latency=100ms", f"decoder.concealment={concealment}"
    rows = rows_of(*timed, "transport.packets=picture", "encoder.intra_period=4")
    assert rows.frozen_pictures.any() and (rows.frozen_ms == 40 * rows.frozen_pictures).all()
    rows = rows_of(*timed, "channel=ideal", "encoder={qp: null, bitrate: 9k, skip_pictures: true}")
    assert rows.frozen_pictures.all() and not rows.frozen_ms.any()


def test_under_wait_it_is_what_each_picture_is_later_than_the_last():
    late = "channel=ideal", "network={delay: 10ms, capacity: 2M}", "playout.buffer=0ms"
    rows = TrialRunner(*set_up(*late, "record=pictures")).rows(range(1))
    assert rows["stall_ms"][0] == 0 < rows["frozen_ms"][0]
    rises = np.diff(rows.pictures["delay_ms"][0], prepend=10).clip(0)
    assert rows["frozen_ms"][0] == pytest.approx(rises.sum())


@pytest.mark.parametrize(
    "loop", [[], ["feedback=retransmit"], ["feedback=retransmit", "network.delay=9ms"]], ids=str
)
def test_the_rates_add_up_to_the_wire(loop):
    rows = rows_of(*loop, "transport={framing: none, fec: {kind: xor, n: 5, k: 4}}")
    parts = rows[["kbps_source", "kbps_parity", "kbps_retransmitted", "kbps_padding"]]
    assert parts.sum(axis=1).tolist() == pytest.approx(rows.kbps_wire.tolist())
    assert rows.kbps_parity.all() and rows.kbps_retransmitted.any() == bool(loop)
    assert (rows.packet_loss == rows.packets_lost / rows.packets_sent).all()


def test_utilisation_is_the_rate_over_the_capacity():
    sent = "transport.protect_first=0", "network.queue=2kB"
    roomy, full = (rows_of(*sent, f"network.capacity={rate}") for rate in ("2M", "20k"))
    assert roomy.utilisation.tolist() == pytest.approx((roomy.kbps_wire / 2000).tolist(), rel=0.02)
    assert full.packets_dropped.all() and full.utilisation.between(0.9, 1).all()
    unlimited = rows_of(*sent, "network.delay=5ms")
    assert unlimited.utilisation.isna().all() and not unlimited.queue_ms_p95.any()


@pytest.mark.parametrize("capacity", ["150k", "[[0s, 1M], [1.8s, 0]]"])
def test_the_queues_percentiles_are_numpys(capacity):
    point, encoding, clip = set_up("transport.protect_first=0", f"network.capacity={capacity}")
    pipeline = Pipeline(point, encoding, clip)
    record, columns = pipeline.closed_loop.run(0), pipeline.run(range(1)).columns
    copies = record.paths[0].transmissions
    copies = copies[copies["fate"] != DROPPED]
    end_ns = record.clock.captured_ns[-1] + record.clock.scored_after_ns
    times_ms = (np.minimum(copies["left_ns"], end_ns) - copies["sent_ns"]) / 1e6
    found = [columns[f"queue_ms_p{share}"][0] for share in (50, 95)]
    assert found == pytest.approx(np.percentile(times_ms, [50, 95])) and found[1] > 0
