"""A user's own metric: against NumPy and `psnr_y`, in every table, and its faults and trust."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simctl
from codec.base.cache import cache_folder
from jobs.base.errors import StoreError, SweepError
from jobs.plugins.metric import MetricPlugin
from jobs.sweep.metric_names import check_metric_names
from simctl.sweeps import plan_for
from tests.support.sweeps import run_here, sweep_of, trials_in
from tests.support.sweeps import simctl as command

# The sides are odd, so that pictures are padded, and chroma is rounded up.
SWEEP = {
    "source": {"path": "carphone", "frames": 8, "skip": 3, "resize": "75x53"},
    "channel": {"kind": "bernoulli", "loss": 0.15},
    "transport": {"mtu": 100},
    "trials": 4,
}
CALL = {"encoder": {"codec": "vp8"}, "network": {"delay": "30ms"}, "feedback": "webrtc"}
ADAPTIVE = CALL | {"congestion": {"kind": "gcc", "start": "100k"}}
RECEIVERS = {
    "freezing": {"decoder": {"concealment": "freeze"}},
    "concealing": {},
    "descriptions": {"descriptions": "polyphase"},
    "call": CALL | {"playout": {"scored_after": "50ms"}},
    "adaptive": ADAPTIVE | {"playout": {"scored_after": "50ms"}},
    "adaptive, concealing": ADAPTIVE | {"playout": {"latency": "60ms"}},
}
FILE = """
import numpy as np

def measure(source, shown, power=1):
    return np.mean(np.abs(source.y.astype(float) - shown.y) ** power)
"""
TEXT = """
source: {path: carphone, frames: 6, skip: 3, resize: 64x48}
channel: {kind: bernoulli, loss: 0.2}
decoder: {concealment: freeze}
metrics: [psnr, {kind: plugin, path: error.py}]
trials: 6
"""


def luma_db(source, shown):
    error = np.mean((source.y.astype(float) - shown.y) ** 2)
    return min(10 * np.log10(255**2 / max(error, 1e-9)), 100)


def deficit(source, shown):
    return -luma_db(source, shown)


def weighted(rgb):
    """It changes if any pixel or colour is out of its place."""
    return np.mean(rgb * np.arange(rgb.size).reshape(rgb.shape) % 251)


def colours(source, shown):
    return weighted(shown.rgb)


def chroma(source, shown):
    errors = source.cb.astype(float) - shown.cb, source.cr.astype(float) - shown.cr
    # Nothing that it does to its pictures may reach a decoder, or another metric.
    source.y[:] = shown.y[:] = shown.cb[:] = shown.rgb[:] = 0
    return np.array([np.mean(errors[0] ** 2) + 2 * np.mean(errors[1] ** 2)])


def run(folder, **keys):
    return simctl.run(SWEEP | keys, folder, workers=0, report=False, progress=False)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_it_sees_the_pictures_that_psnr_and_a_replay_do(receiver, tmp_path):
    metrics = [luma_db, colours, chroma, "ssim"]
    results = run(tmp_path, metrics=metrics, record="pictures", **RECEIVERS[receiver])
    trials, pictures = results.trials, results.pictures
    assert (trials.psnr_y < trials.psnr_y_clean).any()
    for rows in (trials, pictures):
        np.testing.assert_allclose(rows.luma_db, rows.psnr_y, rtol=1e-12)
        np.testing.assert_allclose(rows.chroma, rows.mse_u + 2 * rows.mse_v, rtol=1e-12)
    video = results.replay(trial="worst", scored=True)
    expected = [weighted(video.rgb(number)) for number in range(len(video))]
    assert pictures[pictures.trial == video.trial].colours.tolist() == expected


@pytest.fixture(scope="module")
def curves(tmp_path_factory):
    """PSNR three times over: as it is, negated, and negated with no word of which way is better."""
    metrics = [
        {"path": luma_db, "less_is_better": False, "span": 100},
        {"path": deficit, "less_is_better": True, "span": 100},
        {"path": deficit, "name": "unsaid", "span": 100},
    ]
    return run(
        tmp_path_factory.mktemp("curves"),
        metrics=metrics,
        source=SWEEP["source"] | {"frames": 4},
        schemes={"freeze": {"decoder.concealment": "freeze"}, "median": {}},
        sweep={"encoder.qp": [4, 12, 30], "channel.loss": [0.1, 0.11]},
        trials=80,
    )


def test_comparisons_follow_which_way_is_better(curves):
    psnr, same, negated, unsaid = (
        curves.compare(metric=name) for name in ("psnr", "luma_db", "deficit", "unsaid")
    )
    assert "better" in {*psnr.verdict} & {*psnr.bd_verdict} and psnr.bd_rate.notna().any()
    for table, name, sign in (
        (same, "luma_db", 1),
        (negated, "deficit", -1),
        (unsaid, "unsaid", -1),
    ):
        np.testing.assert_allclose(sign * table.difference, psnr.difference)
        np.testing.assert_allclose(sign * table[f"bd_{name}"], psnr.bd_psnr)
        np.testing.assert_allclose(table.bd_rate, psnr.bd_rate)
    for column in ("verdict", "bd_verdict"):
        assert [*same[column]] == [*negated[column]] == [*psnr[column]]
        assert [*unsaid[column]] == [*psnr[column].replace({"better": "lower", "worse": "higher"})]


def test_the_best_and_the_mean_are_taken_of_it(curves):
    psnr, negated = (
        curves.compare(metric=name, best_over="encoder.qp", mean_over="channel.loss")
        for name in ("psnr", "deficit")
    )
    assert [*negated.encoder_qp] == [*psnr.encoder_qp]
    np.testing.assert_allclose(-negated.deficit, psnr.psnr_y)
    with pytest.raises(simctl.Error, match="until its entry in metrics has less_is_better"):
        curves.compare(metric="unsaid", best_over="encoder.qp")
    assert "deficit" in repr(curves)
    assert curves.plot(metric="deficit").axes[0].get_ylabel() == "deficit"


def test_one_folders_metrics_are_unknown_to_another(curves, tmp_path):
    with pytest.raises(simctl.Error, match="has no metric deficit"):
        run(tmp_path, schemes={"a": {}, "b": {"encoder.qp": 9}}).compare(metric="deficit")
    with pytest.raises(SweepError, match=r"trials\.metric is deficit, which is not a metric"):
        plan_for(SWEEP | {"trials": {"precision": 1, "metric": "deficit"}})


def test_a_rule_stops_and_predictions_correct_as_for_psnr(tmp_path):
    results = run(tmp_path / "fixed", metrics=[deficit], trials=30, predictions=300)
    [row] = results.summary.itertuples()
    assert row.deficit != pytest.approx(results.trials.deficit.mean())
    assert (row.deficit, row.deficit_low) == pytest.approx((-row.psnr_y, -row.psnr_y_high))
    assert "deficit" not in results.predictions
    rule = {"precision": 0.6, "min": 10, "max": 400}
    psnr, own = (
        run(tmp_path / name, metrics=[deficit], trials=rule | {"metric": name}).summary
        for name in ("psnr", "deficit")
    )
    assert own.trials[0] == psnr.trials[0] > 10 and own.stopped[0] == "precision"


def test_a_goal_takes_it_and_no_column_can_be_its_name(tmp_path, curves):
    results = run(
        tmp_path,
        **CALL,
        metrics=[{"path": deficit, "span": 100}],
        sweep={"encoder.qp": [10, 30, 60]},
        goal={"minimise": "deficit", "subject_to": {"deficit": "> -35"}},
        record="pictures",
        trials=40,
    )
    means = results.trials.groupby("encoder_qp").deficit.mean()
    assert results.goal.encoder_qp[0] == means[means > -35].idxmin() != means.idxmin()
    predicted = run(tmp_path / "predicted", trials=0, predictions=2)
    tables = [results.goal, results.trials, results.pictures, results.summary]
    tables += [predicted.summary, predicted.predictions, curves.compare(mean_over="channel.loss")]
    for column in {name for table in tables for name in table} - {"deficit"}:
        with pytest.raises(SweepError, match="clashes"):
            check_metric_names([MetricPlugin(path="a.py", name=column)], ["encoder.qp"])


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        ("[{path: ssim.py}]", "cannot be called ssim, which clashes"),
        ("[{path: a.py}, {path: b/A.py}]", "which clashes"),
        ("[{path: my-metric.py}]", "cannot be called 'my-metric'"),
        ("[{path: a.py, name: lambda}]", "cannot be called 'lambda'"),
        ("[{path: a.py, less_is_better: maybe}]", "metrics.less_is_better cannot be maybe"),
        ("[plugin]", "The choices are psnr, ssim, vmaf, and {kind: plugin"),
    ],
)
def test_a_bad_entry_is_refused(metrics, message):
    with pytest.raises(SweepError, match=message):
        sweep_of(TEXT, f"metrics={metrics}")


@pytest.mark.parametrize("answer", ["float('nan')", "np.inf", "None", "'1'", "shown.y", "1j"])
def test_what_is_no_finite_number_fails_the_point(answer, tmp_path):
    (tmp_path / "error.py").write_text(FILE.replace("return ", f"return {answer}  # "))
    [failure] = run_here(TEXT, tmp_path / "out", folder=tmp_path).failures
    assert "error.py, line 4: the metric error must be one finite number" in failure.cause


def test_a_changed_source_or_option_shares_no_rows_and_no_scores(tmp_path):
    def error(output, *changes):
        assert not run_here(TEXT, tmp_path / output, *changes, folder=tmp_path).failures
        return trials_in(tmp_path / output)

    file = tmp_path / "error.py"
    file.write_text(FILE)
    first = error("first")
    said = "metrics=[{path: error.py, less_is_better: true}]"
    assert_frame_equal(error("first", said, "trials=8")[:6], first)
    squared = "metrics=[{path: error.py, power: 2}]"
    with pytest.raises(StoreError, match=r"another metric error \({}, not {'power': 2}\)"):
        error("first", squared)
    np.testing.assert_allclose(error("squared", squared).error, first.mse_y)
    file.write_text(FILE.replace("return", "return 2 *"))
    with pytest.raises(StoreError, match="its source has changed"):
        error("first")
    np.testing.assert_allclose(error("doubled").error, 2 * first.error)


def test_a_change_in_what_it_reads_is_found(tmp_path):
    weight = tmp_path / "weight"
    reading = f"return float(__import__('pathlib').Path({str(weight)!r}).read_text()) *"
    (tmp_path / "error.py").write_text(FILE.replace("return", reading))
    weight.write_text("1")
    run_here(TEXT, tmp_path / "old", folder=tmp_path)
    weight.write_text("3")
    with pytest.raises(StoreError, match="a plug-in has changed"):
        run_here(TEXT, tmp_path / "old", folder=tmp_path)
    run_here(TEXT, tmp_path / "new", folder=tmp_path)
    old, new = (trials_in(tmp_path / name).error for name in ("old", "new"))
    np.testing.assert_allclose(new, 3 * old)


@pytest.mark.slow
def test_a_stranger_reads_the_folder_and_runs_the_file_only_if_trusting(tmp_path):
    loads = tmp_path / "loads"
    (tmp_path / "error.py").write_text(f"{FILE}\nprint(file=open({str(loads)!r}, 'a'))")
    out = tmp_path / "out"
    changes = "metrics=[{path: error.py, less_is_better: true}]", "record=pictures"
    run_here(TEXT, out, *changes, "schemes={a: {}, b: {encoder.qp: 20}}", folder=tmp_path)
    assert loads.read_text() == "\n"
    loads.unlink()
    shutil.rmtree(cache_folder() / "plugins")
    rows = trials_in(out)
    for words in (["summary"], ["compare", "--metric", "error"]):
        printed = command(words[0], out, *words[1:]).stdout
        assert f"{rows[rows.scheme == 'b'].error.mean():#.4g}" in printed
    command("export", out, "-o", tmp_path / "rows.csv")
    assert sorted(pd.read_csv(tmp_path / "rows.csv").error) == pytest.approx(sorted(rows.error))
    command("replay", out, "--point", rows.point[0], "--worst", "-o", tmp_path / "worst.y4m")
    assert "--trust-plugins" in command("report", out, "--metric", "error").stderr
    assert not loads.exists() and not (out / "figures/time.png").exists()
    command("report", out, "--metric", "error", "--trust-plugins")
    assert loads.exists() and (out / "figures/time.png").exists()
