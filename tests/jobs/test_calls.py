"""Calls over a network, end to end: rows against arithmetic, untimed rows, and real decoding."""

import av
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simctl
from channel.network.rules import NEVER
from codec.library.base import Library
from codec.registry import CODECS
from codec.streams import prepare_stream
from codec.video import source
from jobs.base.errors import SweepError
from jobs.sweep.call_metrics import CALL_METRICS
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.runner import TrialRunner
from jobs.trials.sources import branches
from tests.support.streams import write_stream
from tests.support.sweeps import plan_of, run_here, trials_in
from tests.support.video import built_in, decibels

CALL = """
source: {path: carphone, frames: 12, resize: 96x80, rate: 25, duration: 1.6s}
encoder: {qp: 20}
channel: {kind: bernoulli, loss: 0.05}
trials: 12
"""
DEADLINE = "playout={kind: deadline, latency: 150ms}"
ROUGH = "network={delay: 30ms, jitter: 8ms, reorder: true, capacity: 900k, return_loss: 0.1}"
ENCODERS = ["h263", "h264", "hevc", "vp8", "vp9", "av1"]
LAYERED = ["vp8", "vp9", "av1"]
slow = pytest.mark.slow


def set_up(*changes, folder="."):
    plan = plan_of(CALL, *changes, folder=folder)
    [point] = plan.points
    clip = plan.planner.clip(point.source)
    return point, prepare(point.recipe, clip), clip


def rows_of(*changes, trials=range(12), folder="."):
    return pd.DataFrame(TrialRunner(*set_up(*changes, folder=folder)).rows(trials).columns)


ERASURE = "transport.fec={kind: erasure, n: 5, k: 4}"


@pytest.mark.parametrize(
    ("untimed", "playout"),
    [
        (["decoder.concealment=freeze", "encoder.intra_period=7"], "wait"),
        (["decoder.concealment=freeze", "encoder={codec: h264, intra_period: 7}"], "wait"),
        (["decoder.concealment=freeze", "encoder={codec: vp9, intra_period: 7}"], "0ms"),
        (["decoder.concealment=freeze", "transport.protect_first=0", ERASURE], "wait"),
        (["encoder={codec: h264, sync: gob}"], "0ms"),
        (["encoder.codec=h264", ERASURE, "transport.flush=true"], "0ms"),
        (["encoder={codec: hevc, qp: 10}", ERASURE, "transport.interleave=2"], "1s"),
        (["transport={fec: {kind: xor, n: 6, k: 4}, packets: interleaved, mtu: 90}"], "1s"),
        (["encoder={qp: null, bitrate: 9k, skip_pictures: true}"], "0ms"),
        (["descriptions=polyphase"], "40ms"),
        (["descriptions={kind: threads, paths: shared}", ERASURE], "1s"),
    ],
)
def test_with_no_delay_and_no_limit_the_rows_are_those_without_a_network(untimed, playout):
    expected = rows_of(*untimed)
    timing = "playout=wait" if playout == "wait" else f"playout.latency={playout}"
    found = rows_of(*untimed, "network.delay=0ms", timing)
    assert expected.packets_lost.any()
    assert_frame_equal(found[expected.columns], expected, check_exact=True, check_dtype=False)


def test_the_columns_of_a_call_that_loses_nothing():
    row = rows_of("channel=ideal", "network.delay=40ms", "playout.buffer=15ms").iloc[0]
    assert (row.delay_ms_p50, row.delay_ms_p95, row.shown_per_second) == (55, 55, 25)
    assert row.psnr_y == row.psnr_y_clean
    assert not row[["stalls", "stall_ms", *list(CALL_METRICS)[5:]]].any()


def test_the_delay_of_each_picture_is_its_serialisation_and_the_paths():
    changes = "channel=ideal", "network={delay: 10ms, capacity: 2M}", "playout.buffer=0"
    point, encoding, clip = set_up(*changes, "transport.packets=picture", "record=pictures")
    delays = TrialRunner(point, encoding, clip).rows(range(1)).pictures["delay_ms"][0]
    sizes = np.array([sum(each) + 40 for each in encoding.bitstream.segment_bytes])
    assert delays == pytest.approx(10 + 8 * sizes / 2000)


def one_loss(tmp_path, *changes):
    """Loses the only packet of picture 10, on a path of 100 ms."""
    (tmp_path / "once.py").write_text(
        "import numpy as np\ndef losses(random, packets):\n    return np.arange(packets) == 9\n"
    )
    once = "channel={kind: plugin, path: once.py}", "transport.packets=picture"
    return (*once, "network.delay=100ms", *changes)


def test_a_retransmission_stalls_the_viewer_but_is_in_time_to_be_scored(tmp_path):
    changes = one_loss(tmp_path, "feedback=retransmit", "playout.buffer=0")
    row = rows_of(*changes, folder=tmp_path).iloc[0]
    # Picture 9 is shown at 460 ms. Picture 11 arrives at 540, and the packet asked for at 740.
    assert (row.stalls, row.stall_ms, row.packets_retransmitted, row.packets_lost) == (1, 280, 1, 0)
    assert row.delay_ms_p95 == pytest.approx(
        np.quantile([100] * 34 + [*range(340, 100, -40)], 0.95)
    )
    assert row.psnr_y == row.psnr_y_clean
    # Scored 250 ms after capture, pictures 10 to 12 are not there yet.
    row = rows_of(*changes, "playout.scored_after=250ms", folder=tmp_path).iloc[0]
    assert (row.frozen_pictures, row.shown_per_second) == (3, 25)

    run_here(CALL, tmp_path / "out", *changes, "trials=1", folder=tmp_path)
    results = simctl.load(tmp_path / "out")
    seen, scored = (results.replay(trial=0, scored=each).luma for each in (False, True))
    on_screen = [*range(10), *[9] * 6, *range(16, 40)]
    assert (seen == scored[on_screen]).all()


def test_a_retransmission_after_its_deadline_is_late(tmp_path):
    row = rows_of(
        *one_loss(tmp_path, "feedback=srt", "playout.latency=339ms"), folder=tmp_path
    ).iloc[0]
    assert (row.packets_lost, row.packets_late, row.delay_ms_p95) == (1, 1, 339)
    row = rows_of(
        *one_loss(tmp_path, "feedback=srt", "playout.latency=340ms"), folder=tmp_path
    ).iloc[0]
    assert (row.packets_lost, row.packets_late, row.psnr_y) == (0, 0, row.psnr_y_clean)


def test_a_key_picture_comes_a_round_trip_after_the_gap(tmp_path):
    row = rows_of(*one_loss(tmp_path, "feedback=keyframe"), folder=tmp_path).iloc[0]
    # The request is back at 640 ms, just as picture 16 is captured, which is shown at 740.
    assert (row.frozen_pictures, row.stall_ms, row.keyframe_requests) == (6, 280, 1)


def test_overload_shows_as_drops_and_delay():
    changes = "channel=ideal", "source.duration=8s", "network={capacity: 40k, queue: 500ms}"
    rows = rows_of(*changes, DEADLINE, "playout.latency=600ms", trials=range(1))
    assert rows.packets_dropped[0] == rows.packets_lost[0] > 0 == rows.packets_late[0]
    assert rows_of(*changes, DEADLINE, trials=range(1)).packets_late[0] > 0


def test_temporal_descriptions_wait_a_picture_for_their_partner():
    changes = "channel=ideal", "descriptions=temporal", "network.delay=20ms"
    assert rows_of(*changes, "playout.latency=59ms").packets_late[0] > 0
    assert rows_of(*changes, "playout.latency=60ms").packets_late[0] == 0


def replayed_psnr(pipeline, trial, clip):
    area = clip.size.area
    shown = np.array([each.pixels[:area] for each in pipeline.view(trial).pictures])
    return decibels(shown, np.array([each[:area] for each in clip.pictures])).mean()


def check_replays(*changes, trials=6, folder="."):
    point, encoding, clip = set_up(*changes, folder=folder)
    rows = pd.DataFrame(TrialRunner(point, encoding, clip).rows(range(trials)).columns)
    pipeline = Pipeline(point, encoding, clip)
    replayed = [replayed_psnr(pipeline, trial, clip) for trial in range(trials)]
    assert replayed == pytest.approx(rows.psnr_y.tolist(), abs=1e-9)
    return rows


@pytest.mark.parametrize("concealment", ["freeze", "copy"])
def test_rows_equal_their_replays_if_a_protected_picture_misses_its_deadline(concealment):
    late = "network.capacity=150k", "playout.latency=30ms", "encoder.intra_period=9"
    assert check_replays(*late, f"decoder.concealment={concealment}").packets_late.all()


IMPATIENT = "{kind: webrtc, max_requests: 1, keyframe_timeout: 120ms}"


@pytest.mark.parametrize("feedback", ["retransmit", "keyframe", IMPATIENT])
@pytest.mark.parametrize(
    "codec", ["h264", *(pytest.param(c, marks=slow) for c in ENCODERS if c != "h264")]
)
def test_rows_equal_their_replays_on_every_codec(codec, feedback):
    link = "transport={framing: rtp-payload, mtu: 200, protect_first: 0}", "channel.loss=0.12"
    changes = f"encoder.codec={codec}", f"feedback={feedback}", ROUGH, *link
    concealing = [] if codec == "av1" else [(DEADLINE, "decoder.concealment=copy")]
    for receiver in [(), (DEADLINE,), (DEADLINE, "decoder.concealment=freeze"), *concealing]:
        rows = check_replays(*changes, *receiver)
        assert rows.keyframe_requests.any() == (feedback != "retransmit")
        assert rows.packets_retransmitted.any() == (feedback != "keyframe")


@slow
@pytest.mark.parametrize(
    "changes",
    [
        ["encoder={qp: null, bitrate: 12k, skip_pictures: true}", "feedback=keyframe"],
        ["encoder={qp: null, bitrate: 12k, skip_pictures: true}", "feedback=keyframe", DEADLINE],
        ["encoder={qp: null, bitrate: 12k, skip_pictures: true}", "feedback=nack", DEADLINE],
        [
            "encoder={references: 3, annexes: [D, J, T], mode_decision: rope}",
            "feedback=keyframe",
            DEADLINE,
        ],
        ["encoder={codec: h264, intra_refresh: {kind: cyclic, rate: 0.2}}", "feedback=keyframe"],
        [
            "encoder={codec: vp8, qp: null, temporal_layers: 3}",
            "transport.bitrate=90k",
            "feedback=keyframe",
            ERASURE,
        ],
        [
            "encoder={codec: vp9, temporal_layers: 2, intra_period: 9}",
            "feedback=keyframe",
            DEADLINE,
        ],
        ["encoder={codec: av1, temporal_layers: 3, intra_period: 7}", "feedback=keyframe"],
        ["feedback=srt", DEADLINE, ERASURE, "transport={flush: false, interleave: 2}"],
        ["descriptions={kind: polyphase, recombine: distortion-map, drop: [3]}", DEADLINE],
        ["descriptions=residual", DEADLINE],
        ["descriptions=spatial", DEADLINE, "decoder.concealment=freeze"],
        ["decoder.propagation=false", DEADLINE],
    ],
)
def test_rows_equal_their_replays_with_other_options(changes):
    rows = check_replays(ROUGH, "channel.loss=0.1", *changes)
    assert (rows.psnr_y != rows.psnr_y_clean).any()


@pytest.mark.parametrize(
    "method",
    ["nack", *(pytest.param(m, marks=slow) for m in ("ack", "error-tracking", "error-model"))],
)
def test_wiegands_methods_heal_over_a_network(method):
    changes = ROUGH, DEADLINE, "source.duration=2.4s", "encoder.effort=fastest"
    rows = check_replays(*changes, f"feedback={method}")
    plain = rows_of(*changes, trials=range(6))
    assert (rows.psnr_y_clean - rows.psnr_y).mean() < (plain.psnr_y_clean - plain.psnr_y).mean() / 2
    assert not rows.packets_retransmitted.any()


@slow
@pytest.mark.parametrize("method", ["nack", "ack", "error-tracking"])
def test_a_round_trip_of_so_many_pictures_is_that_feedback_delay(method):
    """A picture's report leaves at its deadline at the latest, and so before the next picture."""
    expected = rows_of(f"feedback={{kind: {method}, delay: 3}}", trials=range(4))
    found = rows_of(
        f"feedback={method}", "network.delay=50ms", "playout.latency=50ms", trials=range(4)
    )
    assert_frame_equal(found[expected.columns], expected, check_exact=True, check_dtype=False)


def decoded_by_pyav(codec: Library, pictures):
    context = av.CodecContext.create(codec.decoder_name, "r")
    context.thread_count, context.options = 1, dict(codec.decoder_options)
    frames = [
        frame for segments in pictures for frame in context.decode(av.Packet(b"".join(segments)))
    ]
    return [frame.to_ndarray().tobytes() for frame in frames + context.decode(None)]


@pytest.mark.parametrize("rate", ["qp: 30", pytest.param("qp: null, bitrate: 80k", marks=slow)])
@pytest.mark.parametrize("layers", [2, 3])
@pytest.mark.parametrize("codec", LAYERED)
def test_a_layered_picture_needs_just_what_its_pattern_says(codec, layers, rate):
    encoder = f"encoder={{codec: {codec}, temporal_layers: {layers}, intra_period: 15, {rate}}}"
    [stream] = set_up(encoder)[1].streams
    pattern = [0, 1] * 8 if layers == 2 else [0, 2, 1, 2] * 4
    assert [each.temporal_layer for each in stream.pictures] == (pattern[:15] * 3)[:40]
    clean = decoded_by_pyav(CODECS[codec], stream.bitstream.pictures)
    random = np.random.default_rng(layers)
    for _ in range(12):
        kept = []
        for picture in stream.pictures:
            is_lost = random.random() < (
                0.4 if picture.temporal_layer else 0.04 * picture.number / 40
            )
            kept += [picture.number] * (not is_lost and set(picture.references) <= set(kept))
        found = decoded_by_pyav(CODECS[codec], [stream.bitstream.pictures[n] for n in kept])
        assert found == [clean[n] for n in kept]


@slow
def test_layers_survive_losses_that_freeze_one_layer():
    changes = "encoder.codec=vp8", "network.delay=20ms"
    one, three = (
        rows_of(*changes, f"encoder.temporal_layers={n}", trials=range(200)) for n in (1, 3)
    )
    # Picture n of one layer needs n packets. In three it needs n // 4, and one for each bit left.
    needs = [[n, n // 4 + (n % 4).bit_count()] for n in range(40)]
    expected = 25 * (0.95 ** np.array(needs)).mean(axis=0)
    assert [one.shown_per_second.mean(), three.shown_per_second.mean()] == pytest.approx(
        expected, abs=1.6
    )


KEYS = "encoder={codec: h264, qp: null, bitrate: 60k}", "feedback=keyframe", "network.delay=30ms"


@pytest.mark.parametrize("codec", ["h264", "vp9"])
def test_a_call_with_one_request_is_the_same_from_branches_and_live(codec, tmp_path):
    changes = one_loss(tmp_path, f"encoder={{codec: {codec}, qp: null}}", "transport.bitrate=50k")
    branched, live = (
        rows_of(*changes, f"feedback={{kind: keyframe, live: {each}}}", folder=tmp_path)
        for each in ("false", "true")
    )
    assert live.keyframe_requests.all()
    assert_frame_equal(branched, live, check_exact=True)


@slow
@pytest.mark.parametrize("codec", ["h264", "vp8", "vp9"])
def test_calls_from_branches_have_the_quality_and_the_rate_of_live_ones(codec):
    changes = *KEYS, f"encoder.codec={codec}", "source.duration=5s", "channel.loss=0.04"
    branched, live = (
        rows_of(*changes, f"feedback.live={each}", trials=range(30)) for each in ("false", "true")
    )
    assert live.keyframe_requests.mean() > 4
    assert branched.psnr_y.mean() == pytest.approx(live.psnr_y.mean(), abs=0.2)
    assert branched.kbps_wire.mean() == pytest.approx(live.kbps_wire.mean(), rel=0.03)


def test_h263s_requested_key_pictures_stay_near_the_rate():
    changes = "encoder={qp: null, bitrate: 80k}", "transport.packets=picture", "source.duration=4s"
    rows = rows_of(*changes, "feedback=keyframe", "network.delay=50ms", "channel.loss=0.08")
    assert rows.keyframe_requests.mean() > 4
    assert rows.kbps_source.mean() == pytest.approx(80, rel=0.1)


def test_a_rate_that_key_pictures_have_moved_gets_a_notice(tmp_path, caplog):
    changes = "encoder={qp: null, bitrate: 30k}", "feedback=keyframe", "network.delay=0ms"
    run_here(CALL, tmp_path, *changes, "channel.loss=0.3")
    assert "calls miss their bit rate, by up to +" in caplog.text


@slow
def test_branches_soon_cost_little_and_another_worker_encodes_none():
    inputs = set_up(*KEYS)
    loop, other_worker = (Pipeline(*inputs).closed_loop for _ in range(2))
    costs = []
    for trial in range(1200):
        loop.run(trial)
        costs.append(loop.branches.pictures_encoded)
    assert costs[-1] - costs[900] < 0.05 * 300 * 40
    for trial in range(1200):
        other_worker.run(trial)
    assert other_worker.branches.pictures_encoded == 0


@pytest.mark.parametrize(
    "codec", ["vp8", *(pytest.param(c, marks=slow) for c in ENCODERS if c != "vp8")]
)
def test_rows_depend_on_no_order_no_cache_and_no_memory(codec, monkeypatch, tmp_path):
    changes = *KEYS, f"encoder.codec={codec}", "source.resize=176x144", "metrics=[psnr, ssim]"
    inputs = set_up(*changes)
    expected = pd.DataFrame(TrialRunner(*inputs).rows(range(20)).columns)
    monkeypatch.setenv("SIMCTL_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(branches, "MAX_BYTES", 50_000)
    runners = [TrialRunner(*inputs) for _ in range(2)]
    rows = [pd.DataFrame(runners[k % 2].rows(range(k, k + 1)).columns) for k in range(19, -1, -1)]
    assert_frame_equal(pd.concat(rows[::-1], ignore_index=True), expected, check_exact=True)


def test_whole_pictures_are_looked_up_as_a_decoder_would_score_them():
    changes = *KEYS, DEADLINE, "decoder.concealment=freeze", "transport.protect_first=0"
    point, encoding, clip = set_up(*changes, "channel.loss=0.2", "metrics=[psnr, ssim]")
    pipeline = Pipeline(point, encoding, clip)
    group = pipeline.run(range(15))
    for trial, records in enumerate(group.scores.records):
        sent, admitted, *_ = pipeline.view(trial)
        decoded = prepare_stream(sent).score(
            admitted, clip, point.settings.decoder, point.measures.metrics
        )
        assert (decoded.records[0] == records).all()


def test_schemes_see_the_same_network_in_a_trial(tmp_path):
    (tmp_path / "link.up").write_text("".join(f"{n * n // 40}\n" for n in range(900)))
    network = (
        "network={delay: 10ms, jitter: 3ms, reorder: true, capacity.path: link.up, queue: 1MB}"
    )
    calls = [
        Pipeline(*set_up(network, scheme, folder=tmp_path)).closed_loop.run(trial).paths[0]
        for trial, scheme in ((3, "encoder.qp=9"), (3, "feedback=retransmit"), (4, "encoder.qp=9"))
    ]

    def draws(call):
        copies = call.transmissions[~call.transmissions["is_lossless"]][:150]
        delays = np.where(
            copies["arrival_ns"] == NEVER, -1, copies["arrival_ns"] - copies["left_ns"]
        )
        return call.capacity.offset_ns, delays.tolist()

    assert draws(calls[0]) == draws(calls[1])
    assert all(ours != other for ours, other in zip(draws(calls[0]), draws(calls[2]), strict=True))


def test_a_users_stream_with_b_pictures_waits_for_its_reordering(tmp_path):
    options = {"g": 12, "x264-params": "bframes=2:b-adapt=0:scenecut=0"}
    write_stream(tmp_path / "b.mp4", built_in(frames=24), "libx264", **options)
    own = "source={path: b.mp4, frames: null, resize: null, duration: null}"
    changes = own, "encoder={codec: copy, qp: null}", "network={delay: 20ms, capacity: 50M}"
    row = rows_of(*changes, "channel=ideal", folder=tmp_path).iloc[0]
    assert (row.shown_per_second, row.psnr_y) == (25, 100)
    assert row.delay_ms_p50 == pytest.approx(20 + 80, abs=12)
    with pytest.raises(SweepError, match=r"wait 80 ms for later ones.* at least 100ms"):
        rows_of(*changes, "playout.latency=90ms", folder=tmp_path)
    for more in (["feedback=retransmit"], ["feedback=srt", "playout.latency=190ms"]):
        rows = check_replays(*changes, *more, "channel.loss=0.3", folder=tmp_path)
        assert rows.packets_retransmitted.all()


def test_a_clip_runs_forwards_and_backwards_without_a_copy():
    short = built_in(frames=4)
    plan = plan_of("source: {frames: 4, rate: 10, duration: 0.9s}")
    clip = plan.planner.clip(plan.points[0].source)
    assert (np.array(list(clip.pictures)) == short.pictures[[0, 1, 2, 3, 2, 1, 0, 1, 2]]).all()
    assert np.shares_memory(clip.pictures[1], clip.pictures[7])
    cut = plan_of("source: {rate: 10, duration: 300ms}")
    assert (cut.planner.clip(cut.points[0].source).pictures == short.pictures[:3]).all()


@pytest.mark.parametrize("more", ["", ", skip: 7", ", rate: 100, start: 9"])
def test_of_a_longer_file_little_more_than_the_duration_is_read(more, monkeypatch):
    def pictures_of(selection):
        plan = plan_of(f"source: {{path: bikes, resize: 32x16{more}{selection}}}")
        return plan.planner.clip(plan.points[0].source).pictures

    whole = pictures_of("")
    read = []
    collect = source.collect_pictures
    monkeypatch.setattr(source, "collect_pictures", lambda *a: read.append(collect(*a)) or read[0])
    short = pictures_of(", duration: 0.84s")
    assert len(short) in (21, 3, 84) and (short == whole[: len(short)]).all()
    assert len(read[0]) < len(whole)


def test_a_folder_without_calls_gains_their_columns_in_every_part(tmp_path, monkeypatch):
    monkeypatch.setattr("jobs.store.writer.FULL_PART_ROWS", 4)
    schemes = "schemes={plain: {}}", "record=pictures"
    run_here(CALL, tmp_path, *schemes)
    before = trials_in(tmp_path)
    assert not before.columns.isin(CALL_METRICS).any()
    run_here(CALL, tmp_path, *schemes, "schemes.timed={network.delay: 30ms, playout.buffer: 0}")
    rows = trials_in(tmp_path)
    plain, timed = (rows[rows.scheme == name].reset_index(drop=True) for name in ("plain", "timed"))
    assert_frame_equal(plain[before.columns], before)
    assert plain[list(CALL_METRICS)].isna().all(axis=None) and (timed.delay_ms_p50 == 30).all()
    assert pd.read_parquet(tmp_path / "pictures").delay_ms.max() == 30
    results = simctl.load(tmp_path)
    assert results.summary.stall_ms.isna().tolist() == [True, False]
    assert results.compare(metric="stall_ms").difference.isna().all()


@slow
def test_a_folder_whose_only_call_failed_goes_on_without_their_columns(tmp_path):
    large_packets = "{framing: none, packets: picture, protect_first: 0}"
    failing = f"schemes.timed={{network.queue: 2kB, transport: {large_packets}}}"
    assert run_here(CALL, tmp_path, "encoder.qp=2", "schemes.plain={}", failing).failures
    run_here(CALL, tmp_path, "encoder.qp=2", "schemes.plain={}", "trials=20")
    rows = trials_in(tmp_path)
    assert len(rows) == 20 and not rows.columns.isin(CALL_METRICS).any()


@slow
def test_a_users_stream_with_the_most_references(tmp_path):
    write_stream(tmp_path / "r.mp4", built_in(frames=60), "libx264", refs=16)
    own = "source={path: r.mp4, frames: null, resize: null, duration: null}"
    changes = own, "encoder={codec: copy, qp: null}", "network.delay=9ms", "feedback=retransmit"
    assert check_replays(*changes, trials=2, folder=tmp_path).packets_retransmitted.all()
