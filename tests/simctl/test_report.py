"""The report, the figures and the comparison, as a user gets them."""

import csv
import io
import json
from html.parser import HTMLParser

import numpy as np
import pytest

import simctl as api
from tests.support.sweeps import trials_in
from tests.support.video import built_in, decibels, read_with_ffmpeg

NAMES = ["<b>=1+1", "=$\\frac$", "_影"]
RUN = "run small.yaml -o out --workers 0"


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text.strip())


def test_a_run_ends_with_a_report_that_needs_no_other_file_and_keeps_text_as_text(simctl, tmp_path):
    schemes = json.dumps({name: {"encoder.intra_period": 2 * at} for at, name in enumerate(NAMES)})
    more = "--set sweep.encoder.qp=[6,12] --set record=pictures --set trials=9 --set"
    assert "The report is out/report.html" in simctl(f"{RUN} {more}", f"schemes={schemes}").err
    page = Page(tmp_path / "out" / "report.html")
    assert {*NAMES, "The answer", "Over the sweep", "BD-rate (%)"} <= {*page.texts}
    assert {tag for tag, _ in page.tags}.isdisjoint({"b", "script", "link"})
    sources = [found["src"] for _, found in page.tags if "src" in found]
    assert sources and all(source.startswith("data:") for source in sources)
    files = {file.name: file.read_bytes() for file in (tmp_path / "out" / "figures").iterdir()}
    names = [
        "psnr_y-channel_loss",
        "psnr_y-encoder_qp",
        "psnr_y-kbps_wire",
        "distribution",
        "time",
        "pictures",
    ]
    assert all(files[f"{name}.png"].startswith(b"\x89PNG") for name in names)
    assert all(files[f"{name}.pdf"].startswith(b"%PDF") for name in names)
    rows = list(csv.DictReader(io.StringIO(simctl("compare out --format csv --baseline _影").out)))
    assert {row["scheme"] for row in rows} == {"<b>=1+1", "'=$\\frac$"}
    assert "bd_psnr" in simctl("compare out").out
    assert simctl("summary out --best-over encoder.qp").out.splitlines().index("") == 1 + 3 * 2


def test_one_trial_of_one_point_whose_clip_has_gone(simctl, tmp_path):
    (tmp_path / "c_qcif.yuv").write_bytes(built_in(frames=1).pictures.tobytes())
    (tmp_path / "one.yaml").write_text("source: {path: c_qcif.yuv}\ntrials: 1")
    simctl("run one.yaml -o out --workers 0 --no-report")
    assert not (tmp_path / "out" / "report.html").exists()
    (tmp_path / "c_qcif.yuv").unlink()
    assert simctl("report out").out == "out/report.html\n"
    assert any(
        "c_qcif.yuv does not exist" in text for text in Page(tmp_path / "out/report.html").texts
    )
    assert "nothing to compare" in simctl("compare out", status=2).err


def test_a_plot_shows_the_summary_with_units_and_a_log_axis_for_error_rates(simctl):
    simctl(f"{RUN} --no-report")
    results = api.load("out")
    [axes] = results.plot().axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("packet loss (%)", "luma PSNR (dB)")
    drawn = np.vstack([line.get_xydata() for line in axes.lines])
    assert (drawn == results.summary[["channel_loss", "psnr_y"]].to_numpy() * [100, 1]).all()
    assert len(axes.collections) == 2
    for rates, scale in (([1e-5, 1e-3], "log"), ([0, 1e-4], "symlog")):
        sweep = {"source.frames": 2, "channel": "bsc", "sweep": {"channel.ber": rates}, "trials": 2}
        figure = api.run(sweep, workers=0, report=False).plot("channel.ber")
        assert figure.axes[0].get_xscale() == scale
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_worst_and_the_median_trial_replay_beside_their_source(simctl):
    simctl(f"{RUN} --no-report --set schemes={{}} --set channel.loss=0.3 --set trials=9")
    ranked, source = (
        trials_in("out").sort_values("psnr_y").trial.tolist(),
        built_in(frames=8, skip=3).pictures,
    )
    assert f"trial {ranked[4]}," in simctl("replay out --median -o median.y4m").err
    assert f"trial {ranked[0]}," in simctl("replay out --worst -o worst.y4m").err
    simctl("replay out --worst -o both.mp4")
    both = read_with_ffmpeg("both.mp4")[:, : 2 * 25344].reshape(8, 144, 2, 176)
    seen = read_with_ffmpeg("worst.y4m")[:, :25344]
    for side, expected in enumerate((source[:, :25344], seen)):
        assert decibels(both[:, :, side].reshape(8, -1), expected).min() > 38
    simctl("replay out --worst --mark -o marked.y4m")
    changed = (read_with_ffmpeg("marked.y4m")[:, :25344] != seen).reshape(8, 144, 176)
    assert changed.any() and not changed[~api.load("out").replay(trial="worst").concealed].any()
    assert "Give one of" in simctl("replay out --worst --trial 1 -o x.y4m", status=2).err


@pytest.mark.parametrize(
    ("codec", "suffix"), [("h264", "264"), ("hevc", "hevc"), ("vp9", "ivf"), ("av1", "ivf")]
)
def test_a_librarys_stream_is_written_as_a_file_that_ffmpeg_opens(simctl, tmp_path, codec, suffix):
    same = f"--set encoder.codec={codec} --set source.frames=8 --set source.skip=3"
    simctl(f"encode carphone sent.{suffix} --recon sent.y4m {same}")
    assert np.array_equal(read_with_ffmpeg(f"sent.{suffix}"), read_with_ffmpeg("sent.y4m"))
    simctl(f"{RUN} --no-report {same} --set schemes={{}} --set channel.loss=0 --set trials=1")
    simctl(f"replay out --trial 0 -o seen.y4m --stream got.{suffix}")
    assert (tmp_path / f"got.{suffix}").read_bytes() == (tmp_path / f"sent.{suffix}").read_bytes()
