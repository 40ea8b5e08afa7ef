"""What planning learns from pilot calls, and what becomes of a point whose pilot fails."""

import pandas as pd
import pytest

from jobs.trials.runner import TrialRunner
from tests.support.streams import first_point
from tests.support.sweeps import plan_of, run_here, trials_in

ADAPTIVE = """
source: {path: carphone, duration: 4s}
transport: {bitrate: 500k, fec: {kind: erasure, overhead: adaptive}}
channel: {kind: bernoulli, loss: 0.05}
network: {delay: 30ms}
decoder: {concealment: freeze}
"""
PLAIN = """
source: {path: carphone, frames: 8}
channel: {kind: bernoulli, loss: 0.1}
schemes: {plain: {}}
trials: 2
"""


@pytest.mark.parametrize("changes", [[], ["encoder.codec=vp8", "feedback=webrtc"]], ids=str)
def test_adaptive_parity_keeps_to_the_rate_on_a_short_clip(changes):
    rows = pd.DataFrame(TrialRunner(*first_point(ADAPTIVE, *changes)).rows(range(200)).columns)
    assert rows.kbps_wire.mean() == pytest.approx(500, rel=0.02)


def test_adaptive_parity_shares_no_encoding_with_another_link():
    near, far = plan_of(ADAPTIVE, "sweep={network.delay: [30ms, 31ms]}").points
    assert near.repair_share == far.repair_share and near.recipe.name != far.recipe.name


@pytest.mark.parametrize(
    "piloted",
    ["{feedback: webrtc, network.delay: 20ms}", "{encoder.mode_decision: rope}"],
    ids=["repair", "loss-aware"],
)
def test_a_channel_that_fails_in_a_pilot_fails_only_its_points(tmp_path, piloted):
    (tmp_path / "mine.py").write_text("def losses(random, packets):\n    raise ValueError('no')\n")
    own = piloted.replace("{", "{channel: {kind: plugin, path: mine.py}, ")
    [failure] = run_here(PLAIN, tmp_path / "out", f"schemes.mine={own}", folder=tmp_path).failures
    assert failure.point.scheme == "mine" and "mine.py, line 2: ValueError: no" in failure.cause
    assert list(trials_in(tmp_path / "out").scheme) == ["plain"] * 2
