"""The studies of real systems run, and their schemes meet on equal terms."""

import pytest

from simctl.studies import STUDIES
from tests.support.sweeps import run_here

BRIEFLY = {
    "broadcast": ("playout.latency=380ms", "network.delay=20ms"),
    "drone-link": ("channel.burst=2ms", "predictions=6"),
    "game-streaming": ("channel.burst=1ms",),
    "streaming-codes": ("channel.bad_loss=52.5%", "network.delay=50ms", "feedback.live=true"),
}
WITHOUT_PARITY = {"srt", "none", "key-pictures", "invalidation", "resend", "intra-refresh"}


@pytest.mark.slow
@pytest.mark.parametrize("study", BRIEFLY)
def test_a_study_runs_with_its_schemes_at_one_rate(study, tmp_path):
    sweep = STUDIES[study].read_text("utf-8")
    result = run_here(sweep, tmp_path, "source.duration=2s", "trials=3", *BRIEFLY[study])
    assert not result.failures
    summary = result.summary.to_pandas().set_index("scheme")
    assert summary.kbps_wire.max() < 1.05 * summary.kbps_wire.min()
    assert set(summary.index[summary.kbps_parity == 0]) == WITHOUT_PARITY & set(summary.index)
