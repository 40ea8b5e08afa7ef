"""What one trace can tell, patterns that name many, and means over them."""

import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simctl
from channel.models.gilbert import Gilbert
from jobs.analysis.comparison.estimate import Series, estimate
from jobs.analysis.trace_calls import call_length
from jobs.base.errors import SweepError
from jobs.cluster.request import Request
from jobs.statistics.trust import Doubt
from jobs.trials.encoding import prepare
from tests.release.commands import command
from tests.simctl.test_report import Page
from tests.support.sweeps import plan_of, run_here, sweep_of

SWEEP = """
source: {path: carphone, frames: 8, skip: 3}
channel: trace
schemes: {copy: {decoder.concealment: copy}, median: {}}
sweep:
  channel.path: [traces/*.txt]
trials: 60
"""
# Seven exposed pictures of nine packets.
CALL = 63


def write_trace(name, packets, seed):
    Path(name).write_bytes((np.random.default_rng(seed).random(packets) < 0.1).view("u1") + 48)


@pytest.fixture(autouse=True)
def traces(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("traces").mkdir()
    for number in range(5, 11):
        write_trace(f"traces/{number}.txt", 630, number)
    Path("s.yaml").write_text(SWEEP)


def table_of(*arguments):
    return pd.read_csv(io.StringIO(command(*arguments, "--format=csv").out))


def test_a_short_trace_is_not_trusted_but_gives_a_verdict_on_itself():
    checked = command("check", "s.yaml")
    assert f"traces/5.txt holds 10.0 separate calls, of about {CALL} packets" in checked.out
    ran = command("run", "s.yaml", "-o", "out", "--workers=0", "--set", "trials=200")
    summary, compared = table_of("summary", "out"), command("compare", "out")
    assert (summary.trace_calls == 10).all() and not summary.interval_trusted.any()
    assert "It holds 10.0 separate calls" in " ".join(ran.err.split())
    assert compared.out.count("better*") == 6
    assert "only for these files" in compared.err
    rows = table_of("compare", "out")[["verdict", "verdict_holds_for", "interval_trusted"]]
    assert rows.values.tolist() == [["better", "these files", False]] * 6
    needed, times = re.search(
        r"(?s)need\s+(\d+)\s+calls.*?or\s+([\d.]+)\s+times", checked.err
    ).groups()
    assert float(times) == int(needed) / 10
    for text in (checked.err, ran.err, compared.err, Path("out/report.html").read_text()):
        assert "--mean-over" in text and "more trials" not in text


@pytest.mark.parametrize(("copies", "is_tiny"), [(1, True), (40, False)])
def test_a_trace_that_repeats_within_a_call_or_has_few_bursts_says_so(copies, is_tiny):
    Path("few").write_text(("1" + "0" * 19 + "1") * copies)
    changes = ["--set", "sweep.channel.path=[few]", "--set", "trials=4"]
    checked = command("check", "s.yaml", "--no-estimate", *changes)
    ran = command("run", "s.yaml", "-o", "out", "--workers=0", "--no-report", *changes)
    assert f"holds {'0.33' if is_tiny else '13.3'} separate calls" in checked.out
    # The two losses are one burst, since the trace wraps round.
    assert ("too few bursts of loss (1)" in checked.out) == is_tiny
    assert ("too few bursts" in checked.out) == is_tiny
    for text in (checked.err, ran.err):
        assert ("repeats within it" in " ".join(text.split())) == is_tiny


def test_a_long_trace_is_trusted_until_the_trials_outrun_it():
    write_trace("long", 400 * CALL, 0)
    for trials, reason in ((10, Doubt.FEW_TRIALS), (100, None), (101, Doubt.SHORT_TRACE)):
        summary = run_here(SWEEP, "out", "channel.path=long", f"trials={trials}").summary
        assert summary["reason"].to_pylist() == [reason] * 2
    assert simctl.load("out").compare().verdict[0] == "better"


def test_a_folder_that_lacks_its_traces_length_says_so():
    run_here(SWEEP, "out", "channel.path=traces/5.txt")
    manifest = json.loads(Path("out/manifest.json").read_text())
    for point in manifest["points"]:
        del point["trace_length"], point["pictures"]
    Path("out/manifest.json").write_text(json.dumps(manifest))
    assert simctl.load("out").summary.reason.tolist() == [Doubt.UNKNOWN_TRACE] * 2
    assert not simctl.load("out").compare().interval_trusted[0]


@pytest.mark.parametrize(
    "link",
    [
        "transport.fec={kind: erasure, n: 7, k: 5}",
        "transport={flush: true, fec: {kind: erasure, n: 20, k: 16}}",
        "channel=pattern",
    ],
)
def test_a_call_takes_as_much_of_the_trace_as_the_link_draws(link):
    plan = plan_of(SWEEP, link)
    point, clip = plan.points[0], plan.planner.clip(plan.points[0].settings.source)
    sent = point.transmission(prepare(point.recipe, clip).bitstream)
    drawn = sent.exposed_bits if "pattern" in link else sent.packets
    assert (
        call_length(point.settings.as_data(), 8, sent.video_packets, sent.exposed_bits)
        == drawn
        > CALL
    )


def paths_of(*changes, text=SWEEP, folder="."):
    points = sweep_of(text, *changes, folder=folder).points
    return [settings.channel.path for scheme, settings in points if scheme != "median"]


def test_a_pattern_stands_for_its_files_in_their_natural_order(tmp_path):
    expected = [f"traces/{number}.txt" for number in range(5, 11)]
    Path("traces/folder.txt").mkdir()
    Path("traces/.hidden.txt").touch()
    assert paths_of() == expected
    assert paths_of(text=SWEEP.replace("traces/*.txt", "'**/*.txt'")) == expected
    assert paths_of(text="sweep: {channel: [{kind: trace, path: traces/*.txt}]}") == expected
    own = "channel: trace\nschemes: {a: {sweep.channel.path: traces/*.txt}}"
    assert paths_of(text=own) == expected
    # On the command line it is in the current folder, wherever the sweep is.
    typed = paths_of("channel.path=traces/?.txt", folder="elsewhere")
    assert typed == [str(tmp_path / name) for name in expected[:5]]


def test_a_file_with_such_a_name_is_no_pattern_even_on_a_cluster(tmp_path):
    Path("traces/5.txt").rename("traces/[6].txt")
    assert paths_of("sweep.channel.path=['traces/[6].txt']")[0].endswith("traces/[6].txt")
    sent = Request(plan_of(SWEEP), "out", None)
    sent.write(tmp_path / "upload")
    shutil.rmtree("traces")
    ids = [
        [point.id for point in each.plan.points]
        for each in (sent, Request.read(tmp_path / "upload"))
    ]
    assert ids[0] == ids[1] and len(ids[0]) == 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SWEEP.replace("*.txt", "*.csv"), r"traces/\*\.csv matches no file"),
        ("channel: {kind: trace, path: traces/*.txt}", "List it under sweep"),
        ("sweep: {source.path: *.y4m}", "in quotes"),
    ],
)
def test_a_pattern_that_cannot_act_is_refused(text, message):
    with pytest.raises(SweepError, match=message):
        sweep_of(text)


def test_a_mean_over_traces_is_students_over_their_own_means():
    run_here(SWEEP, "out")
    trials = simctl.load("out").trials
    means = trials.pivot_table(index="channel_path", columns="scheme", values="psnr_y")
    summary = table_of("summary", "out", "--mean-over=channel.path").set_index("scheme")
    compared = simctl.load("out").compare(mean_over="channel.path").iloc[0]
    found = [(summary.loc[name], "psnr_y", means[name]) for name in means]
    for row, column, own in [*found, (compared, "difference", means["median"] - means["copy"])]:
        low, high = stats.ttest_1samp(own, 0).confidence_interval()
        assert row[column] == pytest.approx(own.mean())
        # What the traces share by chance may add a little.
        assert row[f"{column}_high"] - row[column] == pytest.approx((high - low) / 2, rel=0.1)
        assert (row.averaged, row.trials, row.interval_trusted) == (6, 360, True)
    assert compared.verdict == "better" and "channel_path" not in summary
    copy = trials.query("scheme == 'copy'")
    assert summary.psnr_y_p5["copy"] == pytest.approx(copy.psnr_y.quantile(0.05))
    assert summary.psnr_y_of_mean_mse["copy"] == pytest.approx(
        10 * np.log10(255**2 / copy.mse_y.mean())
    )
    assert summary.trace_calls["copy"] == pytest.approx(60)


def test_the_mean_comes_before_the_best_and_reaches_curves_plots_and_the_report():
    run_here(SWEEP, "out", "sweep.encoder.qp=[6, 10, 16]", "trials=40")
    results = simctl.load("out")
    each, mean = (
        results.compare().groupby("channel_path").first(),
        results.compare(mean_over="channel.path"),
    )
    assert mean.bd_rate[0] == pytest.approx(each.bd_rate.mean())
    low, high = stats.ttest_1samp(each.bd_psnr, 0).confidence_interval()
    assert mean.bd_psnr_high[0] - mean.bd_psnr_low[0] == pytest.approx(high - low, rel=0.15)
    firm = each.query("bd_verdict != 'unclear'")
    assert len(firm) and (firm.bd_verdict + firm.bd_verdict_holds_for).eq("betterthese files").all()
    assert mean.bd_verdict[0] == "better" and mean.bd_verdict_holds_for.isna().all()
    both = ("--mean-over=channel.path", "--best-over=encoder.qp")
    best = table_of("summary", "out", *both).set_index("scheme").psnr_y
    means = results.summary.groupby(["scheme", "encoder_qp"]).psnr_y.mean()
    assert best.tolist() == pytest.approx(means.groupby("scheme").max().tolist())
    [axes] = results.plot(mean_over="channel.path").axes
    assert np.concatenate([line.get_ydata() for line in axes.lines]) == pytest.approx(means.values)
    command("report", "out", *both)
    assert {"The best points", "averaged", "better"} <= set(Page(Path("out/report.html")).texts)
    refusal = command("compare", "out", both[0], "--best-over=channel.path", status=2)
    assert "The mean is over channel.path" in refusal.err


def test_a_scheme_without_traces_is_set_against_each_of_anothers():
    schemes = "{ideal: {channel: ideal}, real: {sweep: {channel.path: traces/*.txt}}}"
    run_here(SWEEP, "out", "sweep=null", f"schemes={schemes}")
    results = simctl.load("out")
    [row] = results.compare(mean_over="channel.path").itertuples()
    assert row.difference == pytest.approx(results.compare().difference.mean())
    assert (row.averaged, row.verdict) == (6, "worse")


def test_a_mean_over_few_traces_or_over_clips_with_one_short_trace_holds_for_those_files():
    run_here(SWEEP, "few", "channel.path=traces/[567].txt", "trials=200")
    starts = "sweep.source.start=[0, 1, 2, 3, 4]"
    run_here(SWEEP, "clips", "channel.path=traces/5.txt", starts, "trials=200")
    for folder, key, reason in (
        ("few", "channel.path", Doubt.FEW_VALUES),
        ("clips", "source.start", Doubt.SHORT_TRACE),
    ):
        [row] = simctl.load(folder).compare(mean_over=key).itertuples()
        assert (row.verdict, row.verdict_holds_for) == ("better", "these files")
        assert (row.interval_trusted, row.reason) == (False, reason)


def covered(estimates, truth):
    return np.mean([abs(each.value - truth) <= each.half_width() for each in estimates])


@pytest.mark.slow
def test_a_mean_over_20_traces_covers_the_networks_mean_95_times_in_100():
    """A trial's figure is the packets that it loses, whose true mean is known."""
    network, window, estimates = Gilbert(loss=0.03, burst=2), np.arange(351), []
    for random in map(np.random.default_rng, range(1000)):
        places = (random.integers(1000, size=(50, 1)) + window) % 1000
        lost = [network.losses(random, 1000)[places].sum(axis=1) for _ in range(20)]
        group = {
            (at,): Series(np.arange(50), 1.0 * own, False, 2.8, True) for at, own in enumerate(lost)
        }
        estimates.append(estimate(group))
    assert 0.93 <= covered(estimates, 0.03 * 351) <= 0.97
    assert np.mean([each.doubt is None for each in estimates]) > 0.9


@pytest.mark.slow
def test_a_mean_over_clips_covers_the_noise_that_they_share():
    estimates = []
    for random in map(np.random.default_rng, range(1000)):
        quality = (
            random.normal(30, 0.2, (8, 1)) + random.normal(0, 2, 40) + random.normal(size=(8, 40))
        )
        estimates.append(
            estimate({(at,): Series(np.arange(40), own) for at, own in enumerate(quality)})
        )
    assert 0.93 <= covered(estimates, 30) <= 0.97


@pytest.mark.slow
def test_a_mean_over_clips_and_traces_covers_the_spread_of_both():
    estimates = []
    for random in map(np.random.default_rng, range(500)):
        means = random.normal(30, 1, (6, 1)) + random.normal(0, 1, 8)
        group = {
            at: Series(np.arange(5), means[at] + random.normal(size=5)) for at in np.ndindex(6, 8)
        }
        estimates.append(estimate(group))
    assert 0.93 <= covered(estimates, 30) <= 0.98


def test_one_trace_far_from_the_rest_is_a_doubt():
    noise = np.random.default_rng(0).normal(size=(20, 100))
    group = {
        (at,): Series(np.arange(100), 30 - 9 * (at == 3) + own) for at, own in enumerate(noise)
    }
    assert estimate(group).doubt is Doubt.UNEVEN_VALUES
