"""Sweeps with each kind of packet FEC."""

import numpy as np
import pytest

from jobs.base.errors import SweepError
from tests.jobs.test_calls import rows_of, set_up

CODES = [
    "{kind: erasure, overhead: 20%, min_parity: 2}",
    "{kind: xor, overhead: 30%, pictures: 2}",
    "{kind: matrix, columns: 4, rows: 4}",
    "{kind: sliding, window: 20, overhead: 25%}",
    "{kind: streaming, overhead: 25%}",
]
CALL = "network.delay=20ms", "playout={kind: deadline, latency: 400ms}"
AT_A_RATE = "encoder={codec: vp8, qp: null}", "transport={bitrate: 300k, mtu: 200}"
LOSSY = "channel={kind: bernoulli, loss: 0.04}", "source.duration=8s", "decoder.concealment=freeze"


@pytest.mark.parametrize("code", [*CODES, "{kind: erasure, overhead: adaptive}"])
def test_parity_comes_out_of_the_rate_and_restores_most_losses(code):
    rows = rows_of(*AT_A_RATE, *LOSSY, *CALL, f"transport.fec={code}", trials=range(30))
    assert rows.kbps_wire.mean() == pytest.approx(300, rel=0.04)
    assert rows.kbps_parity.mean() > 45 and rows.packet_loss.mean() < 0.012


@pytest.mark.parametrize("code", CODES)
def test_a_call_with_time_enough_loses_what_the_open_loop_does(code):
    changes = "channel={kind: gilbert, loss: 0.15, burst: 2}", f"transport.fec={code}"
    untimed = rows_of(*changes, trials=range(5))
    timed = rows_of(*changes, "network.delay=1ms", "playout.latency=10s", trials=range(5))
    assert untimed.packets_lost.sum() > 0
    assert np.array_equal(timed[["psnr_y", "kbps_wire"]], untimed[["psnr_y", "kbps_wire"]])


def test_parity_for_each_picture_works_with_feedback_and_bit_errors():
    changes = "channel={kind: bsc, ber: 3e-4}", "feedback=keyframe"
    plain, coded = (
        rows_of(*changes, *fec, trials=range(5)) for fec in ((), (f"transport.fec={CODES[0]}",))
    )
    assert coded.packets_lost.sum() < plain.packets_lost.sum() / 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["transport.fec={kind: xor, overhead: adaptive}"], "adaptive needs simulated time"),
        (["transport.fec={kind: xor, overhead: 20}"], "Write 20% or 0.2"),
        (["transport.fec={kind: xor, overhead: lots}"], "20%, or 'adaptive'"),
        (["transport.fec={kind: xor, overhead: 0.2, timeout: 9ms}", *CALL], "would never act"),
        (["transport.fec={kind: sliding, window: 256, overhead: 0.2}"], "window cannot be 256"),
        (["transport.fec={kind: streaming, pictures: 31, overhead: 0.2}"], "pictures cannot be 31"),
        ([f"transport.fec={CODES[2]}", "channel={kind: bsc, ber: 0}", "feedback=nack"], "for each"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(SweepError, match=message):
        set_up(*changes)
