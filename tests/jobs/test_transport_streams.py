"""Sweeps that send a transport stream: the user's own, or one that is made of their pictures."""

import numpy as np
import pytest

from channel.network.rules import NS_PER_MS
from jobs.analysis.replay import replay
from jobs.base.errors import SweepError
from jobs.base.location import Location
from jobs.trials.pipeline import Pipeline
from tests.support.streams import first_point, write_broadcast, write_stream
from tests.support.sweeps import plan_of, run_here, trials_in
from tests.support.video import built_in, decibels

pytestmark = pytest.mark.slow

MUXRATE = 640_000
WHOLE = "{source.path: dvb.ts, encoder.codec: copy, trials: 4}"
CALL = "network.delay=20ms", "playout.latency=200ms"
LOSSY = "channel={kind: bernoulli, loss: 0.1}"
XOR = "transport.fec={kind: xor, n: 5, k: 4}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("broadcasts")
    clip = built_in(frames=50)
    write_broadcast(folder / "dvb.ts", clip, MUXRATE, bf=2, g=12, b=300000)
    # Its pictures are so small that several share a datagram.
    write_stream(folder / "tiny.ts", built_in(frames=50, resize="32x32"), "libx264", g=12)
    for name, count in (("b.mp4", 3), ("p.mp4", 0)):
        options = {"x264-params": f"bframes={count}:b-adapt=0", "g": 25, "qp": 16}
        write_stream(folder / name, clip, "libx264", **options)
    return folder


def rows_of(folder, tmp_path, *changes):
    output = tmp_path / str(len([*tmp_path.iterdir()]))
    assert not run_here(WHOLE, output, *changes, folder=folder).failures
    return trials_in(output)


def pipeline_of(folder, *changes):
    return Pipeline(*first_point(WHOLE, *changes, folder=folder))


@pytest.mark.parametrize("changes", [(), CALL, (*CALL, "feedback=srt")])
def test_every_byte_of_the_file_is_on_the_wire(folder, tmp_path, changes):
    data = (folder / "dvb.ts").read_bytes()
    row = rows_of(folder, tmp_path, *changes).iloc[0]
    headers = (44 if "feedback=srt" in changes else 40) * -(-len(data) // 1316)
    assert row.kbps_wire == pytest.approx((len(data) + headers) * 8 / 2000)
    assert row.kbps_padding == pytest.approx(188 * data.count(b"\x47\x1f\xff\x10") * 8 / 2000)
    assert row.psnr_y == 100


def test_it_does_not_fit_a_link_that_only_its_video_would(folder, tmp_path):
    call = "playout.latency=1s", "source.duration=10s"
    fits, overflows, alone = (
        rows_of(folder, tmp_path, *call, *changes).iloc[0]
        for changes in (
            ["network={capacity: 700k, queue: 100ms}"],
            ["network={capacity: 600k, queue: 100ms}"],
            ["network={capacity: 600k, queue: 1s}", "transport.framing=rtp"],
        )
    )
    assert fits.packets_lost == alone.packets_lost == 0
    assert fits.kbps_wire == pytest.approx(MUXRATE * 1356 / 1316 / 1000, rel=0.03)
    assert overflows.packet_loss == pytest.approx(1 - 600 / fits.kbps_wire, abs=0.015)


def test_what_outlasts_the_pictures_does_not_hurry_the_repeats(folder, tmp_path, caplog):
    null_packets = (b"\x47\x1f\xff\x10" + bytes(184)) * 400
    (tmp_path / "dvb.ts").write_bytes((folder / "dvb.ts").read_bytes() + null_packets)
    [point] = plan_of(WHOLE, "source.duration=10s", folder=tmp_path).points
    assert point.settings.transport.multiplex.bits == pytest.approx(10 * MUXRATE, rel=0.02)
    assert "own clock" not in caplog.text
    plan_of(WHOLE, folder=tmp_path)
    assert "more time by its own clock" in caplog.text


def test_it_is_sent_at_its_own_pace_and_each_packet_has_the_whole_latency(folder):
    loop = pipeline_of(folder, *CALL, "network.jitter=150ms", "network.reorder=true").closed_loop
    [path] = loop.run(0).paths
    sent_ns = path.transmissions["sent_ns"]
    assert np.diff(sent_ns)[:-1] == pytest.approx(1316 * 8e9 / MUXRATE, abs=1000)
    is_spared = path.headers.packets["is_lossless"]
    is_punctual = path.packets["received_ns"] - sent_ns <= 200 * NS_PER_MS
    assert (path.packets["is_in_time"] == is_punctual | is_spared).all() and not is_punctual.all()


def test_packets_without_video_are_lost_and_resent_like_any_other(folder):
    [path] = pipeline_of(folder, *CALL, LOSSY, "feedback=srt").closed_loop.run(0).paths
    resent = path.transmissions["packet"][path.transmissions["is_resent"]]
    assert {0, 1} <= {*path.headers.packets["pictures"][resent]}
    assert path.whole_segments().all()


@pytest.mark.parametrize("name", ["dvb.ts", "tiny.ts", "b.mp4"])
@pytest.mark.parametrize("fec", [(), (XOR,), (XOR, "transport.flush=true")])
@pytest.mark.parametrize("receiver", ["freeze", "library"])
def test_an_unhurried_call_gives_the_rows_of_no_network(folder, tmp_path, name, fec, receiver):
    changes = f"source={{path: {name}, duration: 4.5s}}", "transport.framing=rtp-ts", LOSSY, *fec
    changes += (f"decoder.concealment={receiver}",)
    untimed = rows_of(folder, tmp_path, *changes)
    timed = rows_of(folder, tmp_path, *changes, "network.delay=0ms", "playout.latency=5s")
    columns = ["psnr_y", "kbps_wire", "kbps_parity", "kbps_padding", "packets_sent", "packets_lost"]
    assert untimed[columns].equals(timed[columns]) and untimed.psnr_y.min() < 100


@pytest.mark.parametrize(
    "changes",
    [
        (*CALL, LOSSY, "feedback=srt", "source.duration=3s", "channel.loss=0.4"),
        ("network.delay=20ms", LOSSY, "source.path=tiny.ts"),
        ("channel={kind: bsc, ber: 1e-5}", XOR, "transport.flush=true", "source.path=tiny.ts"),
    ],
)
def test_rows_equal_their_replays(folder, tmp_path, changes):
    rows = rows_of(folder, tmp_path, *changes)
    found = replay(Location.of(tmp_path / "0"), None, "worst")
    luma = np.s_[:, : found.source.size.area]
    pictures, source = np.array([*found.pictures()]), np.array([*found.source.pictures])
    assert decibels(pictures[luma], source[luma]).mean() == pytest.approx(rows.psnr_y.min())


@pytest.mark.parametrize("buffer", ["adaptive", "0ms"])
def test_a_receiver_that_waits_loses_nothing_to_the_streams_buffering(folder, tmp_path, buffer):
    playout = f"playout={{kind: wait, buffer: {buffer}}}"
    row = rows_of(folder, tmp_path, "network.delay=20ms", playout).iloc[0]
    assert (row.psnr_y, row.shown_per_second, row.stalls) == (100, 25, 0)


@pytest.mark.parametrize("framing", ["rtp", "srt"])
def test_b_pictures_add_to_the_delay_and_not_to_what_srt_leaves_lost(folder, tmp_path, framing):
    changes = "network.delay=50ms", "playout.latency=200ms", "feedback=srt", LOSSY, "trials=100"
    changes += f"transport.framing={framing}", "source.duration=10s", "decoder.concealment=freeze"
    with_b, without = (
        rows_of(folder, tmp_path, *changes, f"source.path={name}") for name in ("b.mp4", "p.mp4")
    )
    assert with_b.packet_loss.mean() == pytest.approx(without.packet_loss.mean(), rel=0.25)
    # One retransmission is in time, so both copies must be lost.
    assert with_b.packet_loss.mean() == pytest.approx(0.1**2, rel=0.4)
    assert without.delay_ms_p50.max() == 200
    # The first B picture to be shown is sent two periods after the P picture that follows it.
    assert with_b.delay_ms_p50.max() == pytest.approx(200 + 5 * 1000 / 30, abs=0.01)


def test_pictures_leave_a_frame_period_apart_in_decoding_order(folder):
    [path] = (
        pipeline_of(folder, *CALL, "source.path=b.mp4", "feedback=srt").closed_loop.run(0).paths
    )
    times_ns = np.unique(path.transmissions["sent_ns"])
    assert len(times_ns) == 50 and np.diff(times_ns) == pytest.approx(1e9 / 30, abs=1)


@pytest.mark.parametrize("codec", ["h263", "h264", "vp8"])
@pytest.mark.parametrize("packing", ["picture", "segment"])
def test_the_transport_streams_overhead_comes_out_of_the_bit_rate(codec, packing, tmp_path):
    text = "{source.frames: 60, transport: {bitrate: 900k, framing: srt}, trials: 1}"
    run_here(text, tmp_path, f"encoder.codec={codec}", f"transport.packets={packing}")
    row = trials_in(tmp_path).iloc[0]
    assert row.kbps_wire == pytest.approx(900, rel=0.03) and row.kbps_source < 820


def test_a_datagram_with_wrong_bits_is_resent_as_it_was(tmp_path):
    text = """
    source.frames: 10
    transport: {framing: srt, protect_first: 0}
    channel: {kind: bsc, ber: 5e-5}
    feedback: {kind: retransmit, delay: 1}
    """
    [path] = Pipeline(*first_point(text)).closed_loop.run(0).paths
    assert path.traffic.resent_bits > 0
    assert path.traffic.wire_bits == 8 * path.transmissions["wire_bytes"].sum()


def test_check_says_what_is_sent(folder):
    for change, words in (
        ("trials=1", "dvb.ts is sent whole, at its own pace: 640.0 kbit/s"),
        ("transport.framing=rtp", "only its video is sent"),
        ("transport.packets=segment", "only its video is sent"),
    ):
        assert words in " ".join(plan_of(WHOLE, change, folder=folder).planner.descriptions())


def test_a_file_with_the_same_video_and_other_padding_is_another_point(folder, tmp_path):
    write_broadcast(tmp_path / "dvb.ts", built_in(frames=50), 2 * MUXRATE, bf=2, g=12, b=300000)
    [one], [other] = (plan_of(WHOLE, folder=each).points for each in (folder, tmp_path))
    assert one.recipe == other.recipe and one.id != other.id


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("transport={framing: srt, packets: segment}",), "sends dvb.ts whole"),
        (("transport.mtu=100",), "rtp-ts framing, and must be from 228"),
        (("transport={framing: srt, fec: bch}", "channel={kind: bsc, ber: 1e-4}"), "framing: srt"),
    ],
)
def test_what_cannot_act_on_it_is_refused(folder, changes, message):
    with pytest.raises(SweepError, match=message):
        plan_of(WHOLE, *changes, folder=folder)
