"""VMAF equals libvmaf's own on the replayed file, and serves wherever PSNR does."""

import gc
import json
from types import SimpleNamespace

import av
import numpy as np
import pytest
from scipy import stats

import simctl
from codec.base.errors import VideoError
from codec.metrics import vmaf
from codec.video.y4m import write_y4m
from jobs.base.errors import SweepError
from tests.support.sweeps import plan_of, run_here
from tests.support.video import built_in

pytestmark = pytest.mark.slow

SWEEP = """
source: {frames: 8, skip: 3, resize: 112x96}
encoder: {intra_period: 4}
channel: {kind: bernoulli, loss: 0.2}
metrics: [vmaf]
trials: 3
"""
CURVES = """
source: {frames: 6, skip: 3, resize: 96x96}
encoder: {codec: h264}
decoder: {concealment: freeze}
channel: {kind: bernoulli, loss: 0.05}
metrics: [vmaf]
schemes: {plain: {}, keys: {encoder.intra_period: 2}}
sweep: {encoder.qp: [24, 30, 36, 42]}
trials: 300
"""


def libvmafs_own(displayed, source, log):
    """Runs FFmpeg's filter with its defaults over two whole files, and returns what it wrote."""
    graph = av.filter.Graph()
    measure = graph.add("libvmaf", log_path=str(log), log_fmt="json")
    for number, file in enumerate((displayed, source)):
        graph.add("movie", str(file)).link_to(measure, 0, number)
    measure.link_to(graph.add("buffersink"))
    graph.configure()
    with pytest.raises(av.EOFError):
        while True:
            graph.pull()
    del graph, measure
    gc.collect()
    return json.loads(log.read_bytes())


@pytest.mark.parametrize(
    ("size", "changes"),
    [
        ("112x96", ["decoder.concealment=median"]),
        ("112x96", ["descriptions=polyphase"]),
        ("112x96", ["feedback=keyframe"]),
        ("130x98", ["encoder={codec: h264, qp: 10}"]),
        ("130x98", ["encoder={codec: vp9, qp: 10}", "decoder.concealment=freeze"]),
        ("97x97", ["decoder.concealment=freeze"]),
    ],
    ids=str,
)
def test_vmaf_is_libvmafs_own_on_the_replayed_file(tmp_path, size, changes):
    run_here(SWEEP, tmp_path / "out", f"source.resize={size}", "record=pictures", *changes)
    clip = built_in(frames=8, skip=3, resize=size)
    with (tmp_path / "source.y4m").open("wb") as file:
        write_y4m(file, clip.size, clip.frame_rate, clip.pictures)
    results = simctl.load(tmp_path / "out")
    assert results.trials.packets_lost.any()
    for trial in results.trials.itertuples():
        results.replay(trial=trial.trial).save(seen := tmp_path / f"{trial.trial}.y4m")
        log = libvmafs_own(seen, tmp_path / "source.y4m", tmp_path / f"{trial.trial}.json")
        pictures = results.pictures.query("trial == @trial.trial")
        theirs = [frame["metrics"]["vmaf"] for frame in log["frames"]]
        assert pictures.vmaf.tolist() == pytest.approx(theirs, abs=1e-5)
        assert trial.vmaf == pytest.approx(log["pooled_metrics"]["vmaf"]["mean"], abs=1e-5)
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text())
    assert manifest["metric_models"] == {
        "vmaf": {"model": "vmaf_v0.6.1", "libvmaf": log["version"]}
    }


def test_a_pyav_without_libvmaf_is_refused_before_anything_runs(monkeypatch):
    graph = av.filter.Graph()
    without = SimpleNamespace(add=lambda name, **options: graph.add(f"no-{name}", **options))
    monkeypatch.setattr(av.filter, "Graph", lambda: without)
    vmaf.vmaf_versions.cache_clear()
    with pytest.raises(VideoError, match=r"needs libvmaf .* built without"):
        plan_of(SWEEP)
    assert plan_of(SWEEP, "metrics=[psnr, ssim]").points


def test_so_are_pictures_too_small_for_it():
    with pytest.raises(SweepError, match="vmaf needs pictures of 96x96"):
        plan_of(SWEEP, "source.resize=84x96")


def test_a_stopping_rule_can_look_at_vmaf(tmp_path):
    rule = "trials={metric: vmaf, precision: 0.8, min: 100}"
    run_here(CURVES, tmp_path, rule, "schemes={}", "sweep={encoder.qp: [24]}")
    results = simctl.load(tmp_path)
    values = results.trials.vmaf

    def half_width(count):
        return stats.t.ppf(0.975, count - 1) * stats.sem(values[:count])

    assert len(values) > 100 and half_width(len(values)) <= 0.8 < half_width(len(values) * 2 // 3)
    assert results.summary.vmaf.item() == pytest.approx(values.mean())


def test_comparisons_plots_and_the_report_take_vmaf(tmp_path):
    run_here(CURVES, tmp_path)
    results = simctl.load(tmp_path)
    means = results.summary.pivot(index="encoder_qp", columns="scheme", values="vmaf")
    compared = results.compare("plain", metric="vmaf").set_index("encoder_qp")
    assert compared.difference.tolist() == pytest.approx((means["keys"] - means.plain).tolist())
    assert compared.bd_rate.notna().all()
    assert not np.allclose(compared.bd_rate, results.compare("plain").bd_rate)
    best = results.compare("plain", metric="vmaf", best_over="encoder.qp")
    assert best.difference.item() == pytest.approx(means["keys"].max() - means.plain.max())
    assert "VMAF" in results.plot(metric="vmaf").axes[0].get_ylabel()
    assert "VMAF" not in results.plot().axes[0].get_ylabel()
    results.report(metric="vmaf")
    assert f"{means.plain.max():.2f}" in (tmp_path / "report.html").read_text("utf-8")
