"""Defaults that do not mislead: receivers, quantisers, and the PSNR of a stream with no source."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simctl
from channel.transport import Transport
from jobs.base.errors import SweepError
from jobs.statistics.mean_mse import PsnrOfMeanMse
from tests.release.commands import command
from tests.simctl.test_report import Page
from tests.support.sweeps import plan_of, run_here

NOT_RESILIENT = "encoder={codec: vp9, options: {error-resilient: 0}}"


@pytest.mark.parametrize(
    ("change", "receiver"),
    [
        *((f"encoder.codec={codec}", "median") for codec in ("h263", "h264", "hevc", "vp8", "vp9")),
        ("encoder={codec: h264, options: {ref: 2}}", "median"),
        ("encoder.codec=av1", "freeze"),
        ("encoder={codec: vp8, temporal_layers: 2}", "freeze"),
        (NOT_RESILIENT, "freeze"),
    ],
)
def test_the_default_receiver_conceals_where_it_can_and_else_freezes(change, receiver):
    [point] = plan_of("source.frames: 3", change).points
    assert point.settings.decoder.concealment.kind == receiver
    [asked] = plan_of("source.frames: 3", change, f"decoder.concealment={receiver}").points
    assert asked.id == point.id


def test_a_concealment_that_the_options_rule_out_is_refused_before_any_work():
    with pytest.raises(SweepError, match=r"median cannot run on vp9 with these encoder\.options"):
        plan_of("source.frames: 3", NOT_RESILIENT, "decoder.concealment=median")


@pytest.mark.parametrize(
    ("change", "is_said"),
    [("trials=1", True), ("decoder.concealment=freeze", False), ("network.delay=9ms", False)],
)
def test_a_sweep_says_so_if_it_compares_different_receivers_by_default(change, is_said, caplog):
    plan_of("source.frames: 3\nsweep: {encoder.codec: [vp9, av1]}", change)
    assert ("compares different receivers" in caplog.text) == is_said


def test_one_lost_picture_of_h264_freezes_only_itself(tmp_path):
    """FFmpeg's own receiver freezes 15 if it is the one at which `frame_num` wraps round."""
    (tmp_path / "one.txt").write_text("1" + "0" * 38)
    text = "source: {frames: 40, resize: 64x48}\nchannel: {kind: trace, path: one.txt}\ntrials: 200"
    changes = "encoder.codec=h264", "schemes={default: {}, own: {decoder.concealment: library}}"
    run_here(text, tmp_path / "out", *changes, folder=tmp_path)
    worst = simctl.load(tmp_path / "out").trials.groupby("scheme").frozen_pictures.max()
    assert worst.to_dict() == {"default": 1, "own": 15}


def test_every_codecs_default_quantiser_is_about_as_coarse_as_that_of_h263(tmp_path):
    codecs = "sweep.encoder.codec=[h263, h264, hevc, vp8, vp9, av1]"
    ours, *others = (
        run_here("source.frames: 60\ntrials: 1", tmp_path, codecs).summary["psnr_y"].to_pylist()
    )
    assert others == pytest.approx([ours] * 5, abs=1)


def test_asking_for_vmaf_says_what_it_was_not_trained_on(caplog):
    plan_of("source.frames: 2\nmetrics: vmaf")
    assert "not on the artefacts of packet loss" in caplog.text


@pytest.fixture
def own_stream(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = "encoder={codec: h264, intra_period: 5}", "source={frames: 20, resize: 64x48}"
    command("encode", "carphone", "own.264", *(f"--set={each}" for each in settings))
    return """
    source: {path: own.264}
    encoder: {codec: copy}
    channel: {kind: bernoulli, loss: 0.1}
    schemes: {median: {}, freeze: {decoder.concealment: freeze}}
    trials: 300
    """


def test_a_stream_without_a_reference_is_judged_by_the_psnr_of_its_mean_mse(own_stream):
    run_here(own_stream, "out")
    results = simctl.load("out")
    errors = results.trials.pivot(index="trial", columns="scheme", values="mse_y")
    header = command("summary", "out").out.splitlines()[0].split()
    assert header[3] == "psnr_y_of_mean_mse" and "psnr_y" not in header

    def gain(median, freeze, axis=-1):
        return 10 * np.log10(median.mean(axis) / freeze.mean(axis))

    pairs = errors["median"].to_numpy(), errors["freeze"].to_numpy()
    low, high = stats.bootstrap(pairs, gain, paired=True, rng=0).confidence_interval
    [row] = pd.read_csv(io.StringIO(command("compare", "out", "--format=csv").out)).itertuples()
    assert row.psnr_y_of_mean_mse == pytest.approx(10 * np.log10(255**2 / pairs[1].mean()))
    assert row.difference == pytest.approx(gain(*pairs)) and row.verdict == "worse"
    assert row.difference_high - row.difference_low == pytest.approx(high - low, rel=0.1)
    [axes] = results.plot().axes
    assert max(axes.get_ylim()) < 50
    assert "PSNR of the mean luma MSE (dB)" in Page(Path(results.report())).texts


def test_a_rule_for_stopping_makes_that_psnr_precise(own_stream):
    summary = run_here(own_stream, "out", "trials={precision: 0.4}").summary.to_pandas()
    half_widths = summary.psnr_y_of_mean_mse_high - summary.psnr_y_of_mean_mse
    assert half_widths.between(0.25, 0.4).all() and summary.stopped.eq("precision").all()


def test_the_interval_of_that_psnr_covers_the_true_one_95_times_in_100():
    samples = np.random.default_rng(0).exponential(20, (1000, 200))
    low, high = np.array([PsnrOfMeanMse.of(each).interval() for each in samples]).T
    truth = 10 * np.log10(255**2 / 20)
    assert 0.93 <= np.mean((low <= truth) & (truth <= high)) <= 0.97


@pytest.mark.parametrize("fec", ["none", "{kind: xor, n: 5, k: 4}"])
def test_a_rate_far_beyond_the_encoder_gets_its_notice_without_counting_its_packets(
    fec, tmp_path, caplog, monkeypatch
):
    packetise = Transport.packetise

    def of_a_possible_picture(transport, segment_bytes, number):
        assert sum(segment_bytes) < 3 * 38016, "even uncompressed, a picture is a third of this"
        return packetise(transport, segment_bytes, number)

    monkeypatch.setattr(Transport, "packetise", of_a_possible_picture)
    text = "source.frames: 4\ntransport.bitrate: 800M\ntrials: 1"
    assert not run_here(text, tmp_path, f"transport.fec={fec}").failures
    assert "not the 800000 asked for: the quantiser can go no finer" in caplog.text
