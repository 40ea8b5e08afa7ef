"""A user's own codec, held against NumPy."""

import re
from dataclasses import replace

import numpy as np
import pytest

import simctl
from codec.video.display import BT709, Display
from codec.video.mp4 import as_rgb
from jobs.base.errors import SweepError
from jobs.plugins.picture import pixels_of
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from tests.support.sweeps import plan_of, run_here, sweep_of, trials_in
from tests.support.video import built_in

SWEEP = """
source: {path: carphone, frames: 12, resize: 40x24, rate: 10}
encoder.codec: {kind: plugin, path: mine.py}
trials: 3
"""
# Each of four packets has every fourth row of luma, less two bits, as a change since the last
# picture unless it is a key picture. The first is padded to meet a budget.
ROWS = """import numpy as np
class Codec:
    def __init__(self, video):
        self.y = np.full((video.height, video.width), 128, np.uint8)
        self.grey = np.full((video.height // 2, video.width // 2), 128.0)
    def encode(self, picture, budget_bytes, key):
        change, self.y = (picture.y & 252) - self.y * (not key), picture.y & 252
        packets = [bytes([key]) + change[row::4].tobytes() for row in range(4)]
        if budget_bytes:
            packets[0] += bytes(max(budget_bytes - sum(map(len, packets)), 0))
        return packets
    def decode(self, packets):
        for row, packet in enumerate(packets):
            if packet:
                rows = self.y[row::4]
                change = np.frombuffer(packet, np.uint8, rows.size, 1).reshape(rows.shape)
                rows[:] = change + rows * (not packet[0])
        return self.y, self.grey, self.grey
"""
PACKETS = "return packets"
PLANES = "return self.y, self.grey, self.grey"
# Picture 3 loses its second packet, and picture 8 all four.
LOST = np.zeros((12, 4), bool)
LOST[3, 1] = LOST[8] = True
SLOW = pytest.mark.slow
KNOWN_LOSSES = "channel={kind: plugin, path: lost.py}", "transport.protect_first=0"
CONTROLLED = "network.delay=20ms", "congestion=gcc", "feedback=keyframe"
STEP = *CONTROLLED, "source.duration=30s", "network.capacity=[[0s, 500k], [15s, 200k]]"


@pytest.fixture
def run(tmp_path):
    flags = LOST.ravel().tolist()
    (tmp_path / "lost.py").write_text(f"def losses(_, n): return ({flags} + [False] * n)[:n]")

    def call(*changes, source=ROWS, name="out"):
        (tmp_path / "mine.py").write_text(source)
        return run_here(SWEEP, tmp_path / name, *changes, folder=tmp_path)

    return call


@pytest.fixture(scope="module")
def luma():
    plan = plan_of(SWEEP, "encoder.codec=h263")
    return plan.planner.clip(plan.points[0].source).pictures[:, : 40 * 24].reshape(12, 24, 40)


def psnr(shown, luma):
    return np.mean(10 * np.log10(255**2 / ((shown.astype(int) - luma) ** 2).mean(axis=(1, 2))))


def replayed(folder):
    results = simctl.load(folder)
    return results.replay(results.summary.point[0], 0, scored=True).luma


@pytest.mark.parametrize(
    "link", [(), pytest.param(("network.delay=20ms", "playout.latency=50ms"), marks=SLOW)]
)
def test_scores_and_rates_under_known_losses(run, tmp_path, luma, link):
    run(*KNOWN_LOSSES, "encoder.intra_period=1", *link)
    shown = luma & 252
    shown[3, 1::4], shown[8] = shown[2, 1::4], shown[7]
    rows = trials_in(tmp_path / "out")
    assert np.allclose(rows.psnr_y, psnr(shown, luma)) and (rows.frozen_pictures == 1).all()
    assert np.allclose(rows.kbps_source, 4 * 241 * 8 * 10 / 1000)
    assert np.allclose(rows.kbps_wire, 4 * (241 + 40) * 8 * 10 / 1000)
    assert (replayed(tmp_path / "out") == shown).all()


@pytest.mark.parametrize(
    "receiver", ["decoder.concealment=freeze", pytest.param("network.delay=20ms", marks=SLOW)]
)
def test_a_receiver_of_whole_pictures_waits_for_a_key_picture(run, tmp_path, luma, receiver):
    run(*KNOWN_LOSSES, "encoder.intra_period=5", receiver)
    shown = (luma & 252)[[0, 1, 2, 2, 2, 5, 6, 7, 7, 7, 10, 11]]
    assert np.allclose(trials_in(tmp_path / "out").psnr_y, psnr(shown, luma))
    assert (replayed(tmp_path / "out") == shown).all()


@SLOW
@pytest.mark.parametrize(
    ("playout", "harmed"), [("playout=wait", [3, 4, 8, 9]), ("playout.latency=50ms", [3, 8])]
)
def test_it_answers_a_request_for_a_key_picture(run, tmp_path, luma, playout, harmed):
    call = *KNOWN_LOSSES, "network.delay=20ms", "feedback=keyframe", playout
    run(*call)
    run(*call, "feedback.live=true", name="live")
    shown = replayed(tmp_path / "out")
    assert np.flatnonzero((shown != luma & 252).any(axis=(1, 2))).tolist() == harmed
    for name in ("out", "live"):
        assert np.allclose(trials_in(tmp_path / name).psnr_y, psnr(shown, luma))


@SLOW
def test_fec_and_retransmission_restore_its_packets(run, tmp_path, luma):
    schemes = (
        "schemes.fec.transport.fec={kind: erasure, n: 12, k: 4}",
        "schemes.resent={network.delay: 20ms, feedback: retransmit}",
    )
    run(*KNOWN_LOSSES, *schemes)
    rows = trials_in(tmp_path / "out")
    assert len(rows) == 6 and (rows.kbps_parity + rows.kbps_retransmitted).all()
    assert np.allclose(rows.psnr_y, psnr(luma & 252, luma))


def test_its_rate_on_the_wire_equals_that_of_h264_with_fec(run, tmp_path):
    run(
        "source={resize: 48x32, frames: 30}",
        "transport={bitrate: 150k, fec: {kind: erasure, n: 5, k: 4}}",
        "schemes={mine: {transport.fec: none}, h264: {encoder: {codec: h264, intra_period: 1}}}",
    )
    rows = trials_in(tmp_path / "out")
    assert (rows.kbps_parity > 0).tolist() == (rows.scheme == "h264").tolist()
    assert rows.scheme.nunique() == 2
    assert rows.kbps_wire.tolist() == pytest.approx([150] * len(rows), rel=0.02)


@pytest.mark.parametrize(("framing", "overhead"), [("rtp", 40), ("srt", 44 + 2 * 188 - 241)])
def test_each_packet_pays_for_its_own_boundaries(run, tmp_path, framing, overhead):
    run(f"transport.framing={framing}")
    # A transport stream also has two TS packets of tables before each picture, at this rate.
    picture_bytes = 4 * (241 + overhead) + 2 * 188 * (framing == "srt")
    assert np.allclose(trials_in(tmp_path / "out").kbps_wire, picture_bytes * 8 * 10 / 1000)


def test_a_picture_that_is_all_lost_does_not_tell_how_many_packets_it_had(run, tmp_path):
    source = """import numpy as np
class Codec:
    def __init__(self, video):
        self.counts = iter([4] * 7 + [5, 3] + [4] * 3)
    def encode(self, picture, budget_bytes, key):
        return [b"x"] * next(self.counts)
    def decode(self, packets):
        return np.full((24, 40), len(packets)), np.ones((12, 20)), np.ones((12, 20))
"""
    run(*KNOWN_LOSSES, source=source)
    assert replayed(tmp_path / "out")[:, 0, 0].tolist() == [4] * 7 + [5, 5] + [4] * 3


@SLOW
def test_its_rate_follows_a_step_in_capacity(tmp_path):
    (tmp_path / "mine.py").write_text(ROWS)
    plan = plan_of(SWEEP, *STEP, folder=tmp_path)
    [point] = plan.points
    clip = plan.planner.clip(point.source)
    stream = Pipeline(point, prepare(point.recipe, clip), clip).closed_loop.run(0).adapted
    kbps = np.zeros(300)
    for picture in stream.pictures(*stream.runs):
        kbps[picture.number] = sum(map(len, picture.segments)) * 8 * 10 / 1000
    assert 0.6 < kbps[100:150].mean() / 500 < 1 and 0.6 < kbps[200:].mean() / 200 < 1


@SLOW
@pytest.mark.parametrize("playout", ["playout=wait", "playout.latency=250ms"])
def test_scores_under_a_controller(run, tmp_path, playout):
    run(*STEP, playout, "trials=1", "channel={kind: bernoulli, loss: 0.02}")
    plan = plan_of(SWEEP, *STEP, "encoder.codec=vp8")
    pictures = plan.planner.clip(plan.points[0].source).pictures
    luma = np.array([each[: 40 * 24].reshape(24, 40) for each in pictures])
    shown, [row] = replayed(tmp_path / "out"), trials_in(tmp_path / "out").itertuples()
    assert row.psnr_y == pytest.approx(psnr(shown, luma)) and row.psnr_y < row.psnr_y_clean
    assert row.keyframe_requests and (shown == luma & 252).all(axis=(1, 2)).mean() > 0.5
    # Only a decoder that meets the losses shows pictures that the source never had.
    whole = {each.tobytes() for each in luma & 252}
    assert all(each.tobytes() in whole for each in shown) == (playout == "playout=wait")


@SLOW
@pytest.mark.parametrize(
    ("left", "read", "message"),
    [
        ("packets = []", "pass", "line 6: encode .* packets, not 0"),
        ("packets[0] += np.random.bytes(9)", "pass", "line 6: encode gives other packets"),
        ("pass", "return None", "line 12: decode .* NoneType"),
        ("np.last = self.y", "self.y = getattr(np, 'last', self.y).copy()", "line 12: .* its own"),
    ],
)
def test_it_is_checked_under_a_controller(run, monkeypatch, left, read, message):
    monkeypatch.setattr(np, "last", None, raising=False)
    source = ROWS.replace(PACKETS, f"{left}; {PACKETS}").replace(PLANES, f"{read}; {PLANES}")
    [failure] = run(*CONTROLLED, source=source).failures
    assert re.search(f"mine.py, {message}", failure.cause)


def test_a_rate_is_met_or_else_noted(run, tmp_path, caplog):
    run("sweep.encoder.bitrate=[50k, 100k]")
    rates = trials_in(tmp_path / "out").groupby("encoder_bitrate").kbps_source.mean()
    assert rates.tolist() == pytest.approx([77.12, 100], rel=0.001)
    [note] = [each for each in caplog.messages if "asked for" in each]
    assert "takes 77.1 kbit/s, not the 50 asked for" in note


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (PACKETS, "return 1 / 0", "line 11: ZeroDivisionError"),
        (PACKETS, "return packets[0]", "line 6: encode must return a list of bytes, not bytes"),
        (PACKETS, "return [change]", "line 6: encode .* not ndarray"),
        (PACKETS, "return [b'']", "line 6: encode .* not an empty one"),
        (PACKETS, "return []", "line 6: encode .* 4,096 packets, not 0"),
        (PACKETS, "return packets * 2000", "line 6: encode .* not 8,000"),
        (PACKETS, "return [bytes(10**5)]", "line 6: encode returned 100,000 bytes"),
        (PACKETS, f"self.is_key = False; {PACKETS}", "line 6: encode must leave is_key true"),
        (PACKETS, "return [np.random.bytes(9)]", "line 6: encode gives other packets"),
        (", key):", "):", "line 6: encode is called with picture, budget_bytes, key"),
        ("def decode", "def other", "line 3: a codec needs the methods"),
        (PLANES, "pass", "line 12: decode .* NoneType"),
        (PLANES, "return self.y", r"line 12: decode .* shape \(24, 40\), not \(24, 40, 3\)"),
        (PLANES, "return self.y, self.grey", "line 12: decode .* 2 planes"),
        (PLANES, f"{PLANES} * np.nan", "line 12: decode .* cr holds NaN"),
        (PLANES, f"{PLANES} > 0", "line 12: decode .* cr holds bool"),
        (
            "        change, self.y",
            "        key = False; change, self.y",
            "line 6: .* picture 5 a key",
        ),
    ],
    ids=lambda text: text[:20].strip(),
)
def test_nonsense_fails_its_point_with_the_line(run, old, new, message):
    [failure] = run("encoder.intra_period=5", source=ROWS.replace(old, new)).failures
    assert re.search(f"mine.py, {message}", failure.cause)


@pytest.mark.parametrize(
    ("left", "read", "message"),
    [
        ("Codec.seen = self.y", "self.y = Codec.seen", "line 18: AttributeError"),
        pytest.param(
            "np.seen = self.y",
            "self.y = self.y if all(packets) else getattr(np, 'seen', self.y).copy()",
            "line 12: decode answers differently in a process of its own",
            marks=SLOW,
            id="in another module, and only after a loss",
        ),
    ],
)
def test_a_decoder_that_reads_what_the_encoder_left_fails(run, monkeypatch, left, read, message):
    monkeypatch.setattr(np, "seen", None, raising=False)
    source = ROWS.replace(PACKETS, f"{left}; {PACKETS}").replace(PLANES, f"{read}; {PLANES}")
    result = run("schemes={mine: {}, other: {encoder.codec: h264}}", source=source)
    assert message in result.failures[0].cause and len(result.summary) == 1


@pytest.mark.parametrize(
    "change",
    [
        "encoder.qp=8",
        "encoder.sync=none",
        "encoder.sync=gob",
        "encoder.temporal_layers=2",
        "descriptions=temporal",
        "decoder.concealment=copy",
        "decoder.damaged=decode",
        "transport.loses=macroblocks",
        "transport.packets=picture",
        "transport.packets=interleaved",
        "transport.packets=picture; transport.framing=srt",
        "congestion.degrade=resolution; congestion.kind=gcc; network.delay=9ms",
        "feedback=nack; network.delay=9ms",
    ],
)
def test_what_it_cannot_do_is_refused_by_name(change):
    with pytest.raises(SweepError, match=r"encoder\.codec: plugin") as refusal:
        sweep_of(SWEEP, *change.split("; "))
    assert change.partition("=")[0] in str(refusal.value)


@pytest.mark.parametrize("link", [(), CONTROLLED])
def test_it_gets_no_predictions(run, link):
    with pytest.raises(SweepError, match="cannot be predicted: the codec is a plug-in"):
        run(*link, "channel={kind: bernoulli, loss: 0.1}", "trials=0", "predictions=10")


def test_a_scheme_cannot_name_one_while_the_codec_is_swept():
    text = (
        "schemes: {a: {encoder.codec: {kind: plugin, path: a.py}}}\nsweep: {encoder.codec: [vp8]}"
    )
    with pytest.raises(SweepError, match=r"sets encoder\.codec, which is also swept"):
        sweep_of(text)


def test_an_encoding_follows_the_source_and_the_options_but_not_the_name(tmp_path):
    source = ROWS.replace("video):", "video, size=1):")
    for name, text in {"mine": source, "same": source, "new": source + "#"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    changes = "path=mine.py", "path=same.py", "path=new.py", "size=2"
    points = [plan_of(SWEEP, f"encoder.codec.{c}", folder=tmp_path).points[0] for c in changes]
    for names in ([each.id for each in points], [each.recipe.key for each in points]):
        assert names[0] == names[1] and len(set(names)) == 3


@pytest.mark.parametrize("display", [Display(), Display(True, BT709)])
def test_rgb_comes_back_as_the_planes_that_it_was_made_of(display):
    clip = replace(built_in("carphone"), display=display)
    rgb = as_rgb(clip.pictures[0], clip)
    pixels = pixels_of(rgb, clip)
    red, blue = (0.2126, 0.0722) if display.full_range else (0.299, 0.114)
    y = rgb @ [red, 1 - red - blue, blue]
    y = y if display.full_range else 16 + y * 219 / 255
    assert np.abs(pixels[: y.size] - y.ravel()).max() < 0.6
    assert np.abs(pixels.astype(int) - clip.pictures[0]).mean() < 0.25


@SLOW
def test_a_class_from_python_beside_a_name_with_a_report(tmp_path):
    class Raw:
        is_key = True

        def __init__(self, video):
            self.shown = np.zeros((video.height, video.width, 3), np.uint8)

        def encode(self, picture, budget_bytes, key):
            return [picture.rgb.tobytes()]

        def decode(self, packets):
            if packets[0]:
                self.shown = np.frombuffer(packets[0], np.uint8).reshape(self.shown.shape)
            return self.shown

    sweep = {
        "source": {"path": "carphone", "frames": 6, "resize": "32x32"},
        "channel": {"kind": "bernoulli", "loss": 0.1},
        "sweep": {"encoder.codec": ["h264", Raw]},
        "trials": 4,
    }
    results = simctl.run(sweep, tmp_path / "out", workers=0, progress=False)
    named, own = results.summary.encoder_codec
    assert named == "h264" and "Raw" in own
    assert len(list((tmp_path / "out/streams").iterdir())) == 2
    assert "Raw" in (tmp_path / "out/report.html").read_text()
    trial = results.trials[results.trials.encoder_codec == own].iloc[-1]
    assert results.replay(trial.point, int(trial.trial)).psnr_y == pytest.approx(trial.psnr_y)
