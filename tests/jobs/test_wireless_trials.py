"""Trials over channels that flip bits, and with error correction."""

import numpy as np
import pytest

from jobs.analysis.replay import replay
from jobs.base.errors import SweepError
from jobs.base.location import Location
from tests.jobs.test_trials import runner_of
from tests.support.sweeps import plan_of, run_here, trials_in
from tests.support.video import built_in

pytestmark = pytest.mark.slow

BASE = "source: {path: carphone, frames: 8, skip: 3}\nchannel: {kind: bsc, ber: 1e-3}\ntrials: 4"
DECODE = "decoder.damaged=decode"
SYSTEMS = [
    ["transport.framing=h223"],
    [DECODE, "transport={framing: none, packets: picture, protect_first: 0}"],
    [DECODE, "decoder.localise=true", "encoder.entropy=reversed", "transport.framing=h223"],
    [DECODE, "decoder.propagation=false", "encoder.entropy=erec", "transport.framing=h223"],
    [
        DECODE,
        "encoder.entropy=semi-fixed",
        "channel.ber=0.02",
        "transport={framing: h223, mtu: 60, fec: {kind: rcpc, rate: 8/11, headers: 8/24}}",
    ],
    [
        "channel={kind: rayleigh, ebn0: 12}",
        "transport={framing: none, fec: {kind: reed-solomon, k: 80}, interleave: 3, flush: true}",
    ],
    [DECODE, "channel={kind: gilbert-elliott, preset: wcdma-1, ber: null}", "transport.fec=bch"],
    ["channel={kind: gilbert, loss: 0.3, burst: 2}", "transport.fec={kind: erasure, n: 6, k: 4}"],
]


@pytest.mark.parametrize("system", SYSTEMS, ids=" ".join)
def test_a_row_equals_plain_decoding_whatever_the_batch(tmp_path, system):
    run_here(BASE, tmp_path, *system)
    rows, source = trials_in(tmp_path), built_in(frames=8, skip=3).pictures[:, :25344]
    assert (rows.psnr_y < rows.psnr_y_clean).any()
    for row in rows.itertuples():
        found = replay(Location.of(tmp_path), row.point, row.trial)
        shown = np.array(list(found.pictures()), int)[:, :25344]
        assert row.mse_y == np.mean((shown - source) ** 2)
        assert row.residual_bit_errors == sum(map(len, found.viewing().received.flips))
    alone = runner_of(BASE, *system).rows(range(2, 3))
    assert (alone["psnr_y"], alone["bit_errors"]) == (rows.psnr_y[2], rows.bit_errors[2])


def test_the_counts_follow_the_closed_forms():
    rows = runner_of(BASE, "transport.framing=h223").rows(range(400))
    plan = plan_of(BASE)
    bitstream = plan.points[0].recipe.encode(built_in(frames=8, skip=3))
    bits = 8 * (np.array(bitstream.segment_bytes[1:]) + 7)
    assert (rows["bits_sent"], rows["packets_sent"]) == (bits.sum(), 63)
    assert rows["bit_errors"].mean() == pytest.approx(bits.sum() / 1000, rel=0.03)
    assert rows["packets_lost"].mean() == pytest.approx((1 - 0.999**bits).sum(), rel=0.03)
    passed = runner_of(BASE, "transport.framing=h223", DECODE).rows(range(400))
    assert (passed["bit_errors"] == rows["bit_errors"]).all()
    assert passed["packets_lost"].mean() == pytest.approx(63 * (1 - 0.999**40), rel=0.1)


@pytest.mark.parametrize(
    ("fec", "entropy", "share"),
    [
        ("{kind: reed-solomon, k: 44}", "vlc", 0.5),
        ("bch", "reversed", 493 / 511),
        ("{kind: rcpc, rate: 8/12}", "erec", 8 / 12),
        ("{kind: rcpc, rate: 8/10, headers: 8/32, vectors: 8/24}", "semi-fixed", None),
        ("{kind: erasure, n: 12, k: 8}", "partitioned", None),
    ],
)
def test_parity_comes_out_of_the_rate_on_the_wire(fec, entropy, share):
    transport = f"transport={{bitrate: 96k, framing: none, fec: {fec}}}"
    row = runner_of(BASE, "source.frames=40", transport, f"encoder.entropy={entropy}").rows(
        range(1)
    )
    assert row["kbps_wire"] == pytest.approx(96, rel=0.02)
    found = row["kbps_source"] / row["kbps_wire"]
    assert found == pytest.approx(share, rel=0.005) if share else found < 2 / 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["channel={kind: bernoulli, loss: 0.1}", "transport.fec=bch"], "corrects bits"),
        (["channel={kind: bernoulli, loss: 0.1}", DECODE], "needs bit errors"),
        (
            ["channel={kind: bernoulli, loss: 0.1}", "transport.framing={kind: h223, golay: true}"],
            "transport.framing.golay corrects bits",
        ),
        (["transport.loses=macroblocks"], "flips bits"),
        (["transport.interleave=4"], "needs transport.fec"),
        (["transport.fec={kind: rcpc, texture: 8/9}"], "encoder.entropy: vlc lacks"),
        (["transport.fec={kind: rcpc, rate: 0.7}"], "8/9, 8/10"),
        (["transport.fec={kind: reed-solomon, k: 99}"], "cannot exceed n"),
        (["decoder.localise=true"], "only with decoder.damaged: decode"),
        (["encoder={entropy: reversed, sync: none}"], "needs encoder.sync: gob"),
        (["encoder={entropy: semi-fixed, annexes: [D]}"], "Annex D"),
        (["transport={bitrate: 64k, fec: {kind: rcpc, rate: 1/4}}"], "headers alone"),
    ],
)
def test_what_cannot_act_is_refused(changes, message):
    with pytest.raises(SweepError, match=message):
        plan_of(BASE, *changes)
