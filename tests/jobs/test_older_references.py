"""`nack`, `ack` and `webrtc`'s loss notification on H.264, VP8 and VP9."""

from dataclasses import replace
from typing import NamedTuple

import av
import numpy as np
import pytest

from codec.model.bitstream import bits_of
from jobs.base.encodings import packed, unpacked
from jobs.base.errors import SweepError
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from tests.support.sweeps import plan_of

pytestmark = pytest.mark.slow

CALL = """
source: {path: carphone, frames: 60}
encoder: {codec: h264}
transport: {bitrate: 200k}
channel: {kind: gilbert, loss: 6%, burst: 2}
feedback: nack
"""
NETWORK = "network={delay: 40ms, jitter: 8ms, reorder: true, return_loss: 0.2}"
DEADLINE = "playout={kind: deadline, latency: 150ms}"
NOTIFICATION = "{kind: webrtc, recovery: reference}"
RECEIVERS = {
    "wait": [NETWORK],
    "freeze": [NETWORK, DEADLINE, "decoder.concealment=freeze"],
    "ours": [NETWORK, DEADLINE, "decoder.concealment=median"],
    "library": [NETWORK, DEADLINE, "decoder.concealment=library"],
}
CONGESTION = "transport.bitrate=null", "congestion=gcc", "network.capacity=400k"
every_codec = pytest.mark.parametrize("codec", ["h264", "vp8", "vp9"])
every_receiver = pytest.mark.parametrize("receiver", RECEIVERS)
every_method = pytest.mark.parametrize("method", ["nack", "ack", NOTIFICATION])


class Losing(NamedTuple):
    """A channel that loses these packets. The protected picture 0 never meets it."""

    packets: frozenset[int]

    def losses(self, random, count):
        return np.isin(np.arange(1, count + 1), list(self.packets))


def pipeline_of(codec, method, *assignments, channel=None):
    plan = plan_of(CALL, f"encoder.codec={codec}", f"feedback={method}", *assignments)
    [point] = plan.points
    point = replace(point, channel=channel or point.channel)
    clip = plan.planner.clip(point.source)
    return Pipeline(point, prepare(point.recipe, clip), clip), clip


def sent_in(pipeline, trial):
    """Returns each picture's references, and whether all of it was in time."""
    path = pipeline.replayed_call(trial).paths[0]
    references = [[n for n in each if n >= 0] for each in path.headers.pictures["references"]]
    ends = np.cumsum(path.headers.pictures["segments"])[:-1]
    return references, [each.all() for each in np.split(path.whole_segments(), ends)]


def unharmed(references, is_whole):
    flags = []
    for earlier, has_arrived in zip(references, is_whole, strict=True):
        flags.append(has_arrived and all(flags[each] for each in earlier))
    return np.array(flags)


def clean_decode(bitstream):
    decoder = av.CodecContext.create(bitstream.codec, "r")
    decoder.thread_count = 1
    return {
        number: decoder.decode(av.Packet(b"".join(segments)))[0].to_ndarray().ravel()
        for number, segments in enumerate(bitstream.pictures)
        if segments
    }


def check_recovery(pipeline, clip, trials):
    """Holds each unharmed picture to FFmpeg's clean decode, and each row to its replay."""
    recoveries = 0
    for trial in trials:
        replayed = pipeline.view(trial)
        shown = np.array([each.pixels.copy() for each in replayed.pictures])
        errors = pipeline.run(range(trial, trial + 1)).scores.errors[0].sum(axis=1)
        assert (errors == ((shown.astype(int) - clip.pictures) ** 2).sum(axis=1)).all()
        references, is_whole = sent_in(pipeline, trial)
        is_unharmed = unharmed(references, is_whole)
        record = pipeline.replayed_call(trial)
        # A protected picture is used however late it is, and so is any under `wait`.
        ready_ns = (
            record.shown_ns if record.clock.waits else record.paths[0].pictures["whole_ns"][0]
        )
        is_due = is_unharmed & (ready_ns <= record.clock.captured_ns + record.clock.scored_after_ns)
        for number, pixels in clean_decode(replayed.sent).items():
            if is_due[number]:
                assert (shown[number] == pixels).all(), (trial, number)
                passed = range(references[number][0] + 1, number) if references[number] else ()
                recoveries += not all(is_unharmed[each] for each in passed)
    assert recoveries


@every_codec
@every_method
@every_receiver
@pytest.mark.parametrize(
    "trials", [range(3), pytest.param(range(3, 30), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_recovery_is_exact_under_losses_on_both_paths(codec, method, receiver, trials):
    # Retransmission would otherwise leave nothing to recover from.
    harder = ["network.delay=70ms", "channel.loss=0.2"] if method == NOTIFICATION else []
    check_recovery(*pipeline_of(codec, method, *RECEIVERS[receiver], *harder), trials)


@every_codec
@pytest.mark.parametrize("method", ["nack", "ack"])
@pytest.mark.parametrize("concealment", ["freeze", "copy", "library"])
def test_recovery_is_exact_without_a_network(codec, method, concealment):
    more = "feedback.delay=4", "feedback.loss=0.3", f"decoder.concealment={concealment}"
    check_recovery(*pipeline_of(codec, method, *more, "encoder.intra_period=25"), range(3))


@every_codec
@every_method
@pytest.mark.parametrize("receiver", ["wait", "ours"])
def test_recovery_is_exact_under_congestion_control(codec, method, receiver):
    more = "congestion.degrade=none", "channel.loss=0.15", "network.delay=70ms"
    check_recovery(*pipeline_of(codec, method, *RECEIVERS[receiver], *CONGESTION, *more), range(3))


@pytest.mark.parametrize("codec", ["vp8", "vp9"])
@pytest.mark.parametrize("layers", [2, 3])
def test_recovery_is_exact_with_temporal_layers(codec, layers):
    layered = f"encoder.temporal_layers={layers}"
    check_recovery(*pipeline_of(codec, "nack", NETWORK, layered), range(3))


@pytest.mark.parametrize("method", ["nack", "ack"])
@pytest.mark.parametrize("concealment", ["best", "library"])
def test_recovery_is_exact_after_lost_slices(method, concealment):
    more = "encoder.sync=gob", "encoder.options={refs: 3}", "channel.loss=0.02"
    more += (f"decoder.concealment={concealment}",)
    check_recovery(*pipeline_of("h264", method, NETWORK, DEADLINE, *more), range(3))


@pytest.mark.parametrize("method", ["nack", "ack"])
@pytest.mark.parametrize("receiver", ["wait", "ours", "library"])
@pytest.mark.parametrize(
    ("codec", "options"),
    [
        ("h264", "{preset: medium}"),
        ("h264", "{profile: baseline, refs: 16}"),
        ("vp8", "{deadline: good, cpu-used: 2}"),
        ("vp8", "{noise-sensitivity: 2, screen-content-mode: 1}"),
        ("vp9", "{deadline: good, cpu-used: 4}"),
        ("vp9", "{cpu-used: 8, aq-mode: cyclic, tune-content: screen}"),
    ],
)
def test_recovery_is_exact_with_the_libraries_options(codec, options, receiver, method):
    more = f"encoder.options={options}", "encoder.intra_period=17", "source.resize=100x70"
    check_recovery(*pipeline_of(codec, method, *RECEIVERS[receiver], *more), range(6))


@every_codec
def test_recovery_is_exact_under_bit_errors(codec):
    check_recovery(*pipeline_of(codec, "nack", "channel={kind: bsc, ber: 1.0e-5}"), range(3))


def after_losing(codec, method, lost, *assignments):
    """Returns the references and the harmed pictures of a call with a packet for each picture."""
    fixed = "transport={packets: picture, mtu: 60000, bitrate: null}", "encoder.qp=36"
    pipeline, _ = pipeline_of(codec, method, *fixed, *assignments, channel=Losing(frozenset(lost)))
    references, is_whole = sent_in(pipeline, 0)
    return references, np.flatnonzero(~unharmed(references, is_whole)).tolist()


@every_codec
def test_nack_recovers_with_the_first_picture_after_the_report(codec):
    references, harmed = after_losing(codec, "nack", {20}, "feedback.delay=5")
    assert harmed == [20, 21, 22, 23, 24]
    assert references[25] == [19] if codec == "h264" else 10 <= references[25][0] < 20
    assert all(references[n] == [n - 1] for n in range(1, 60) if n != 25)


@pytest.mark.parametrize("codec", ["vp8", "vp9"])
def test_under_ack_a_loss_harms_only_its_own_picture(codec):
    lost = {9, 20, 21, 22, 23, 24, 25, 40}
    references, harmed = after_losing(codec, "ack", lost, "feedback.delay=4")
    assert harmed == sorted(lost)
    assert all(references[n][0] <= max(n - 4, 0) for n in range(1, 60))
    assert all(references[n][0] >= n - 5 for n in range(50, 60))


def test_x264_keeps_one_picture_in_each_round_trip_under_ack():
    references, harmed = after_losing("h264", "ack", {9, 20}, "feedback.delay=4")
    assert harmed == [9, 20, 21, 22, 23]
    assert references[17:26] == [[16]] * 4 + [[20]] * 3 + [[16], [24]]


@pytest.mark.parametrize(("method", "keys"), [("nack", [0, 40]), ("ack", [0, 30, 40])])
def test_a_key_picture_follows_when_x264_has_no_reference_left(method, keys):
    references, harmed = after_losing("h264", method, {20, 30}, "feedback.delay=10")
    assert harmed == list(range(20, 40))
    assert [n for n, each in enumerate(references) if not each] == keys


@every_codec
def test_loss_notification_leaves_a_damaged_key_picture_to_retransmission(codec):
    more = "network.delay=40ms", "encoder.intra_period=20"
    references, harmed = after_losing(codec, NOTIFICATION, {20}, *more)
    assert not harmed
    assert [n for n, each in enumerate(references) if not each] == [0, 20, 40]


@every_codec
def test_a_packet_that_comes_after_its_report_is_used_but_changes_no_report(codec):
    more = "network.delay=100ms", "playout={kind: deadline, latency: 500ms}"
    references, harmed = after_losing(codec, NOTIFICATION, {20}, *more)
    assert not harmed
    # The loss shows with picture 21, and the round trip takes 6 pictures and the pacer's wait.
    [recovery] = [n for n in range(20, 60) if references[n] != [n - 1]]
    assert 27 <= recovery <= 29 and references[recovery][0] < 20


def test_a_picture_is_reported_only_once_its_parity_has_passed():
    more = "network.delay=20ms", "transport.fec={kind: xor, n: 9, k: 8}"
    references, harmed = after_losing("h264", "nack", {20}, *more)
    assert not harmed
    assert references[1:] == [[n] for n in range(59)]


@every_codec
@pytest.mark.parametrize("method", ["nack", "ack"])
def test_the_sender_knows_only_the_reports_that_reach_it(codec, method):
    deaf = "network={delay: 20ms, return_loss: 1}"
    lossy, clean = (after_losing(codec, method, lost, deaf)[0] for lost in ({5, 20}, ()))
    assert lossy == clean


@every_codec
@every_method
def test_calls_meet_their_rate(codec, method):
    pipeline, _ = pipeline_of(codec, method, NETWORK, "source.frames=120")
    assert pipeline.run(range(4)).columns["kbps_wire"].mean() == pytest.approx(200, rel=0.05)


@every_codec
def test_an_older_reference_costs_far_less_than_a_key_picture(codec):
    pipeline, _ = pipeline_of(codec, "ack", "transport.bitrate=null", "feedback.delay=3")
    key, *others = map(bits_of, pipeline.payload.streams[0].bitstream.sizes)
    assert max(others) < 0.6 * key


def test_over_a_round_trip_longer_than_x264_remembers_nack_sends_a_key_picture():
    pipeline, _ = pipeline_of("h264", "{kind: nack, delay: 20}", channel=Losing(frozenset([9])))
    references, is_whole = sent_in(pipeline, 0)
    keys = [number for number, each in enumerate(references) if not each]
    assert keys == [0, is_whole.index(False) + 20]


def test_a_stored_stream_keeps_its_references():
    stream = pipeline_of("vp8", "ack")[0].payload.streams[0]
    assert unpacked(packed(stream.bitstream)) == stream.bitstream
    assert stream.pictures[30].references[0] <= 27


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        (["feedback.go_back=true"], "feedback.go_back needs simctl's own codec"),
        (["feedback=error-tracking"], "error-tracking needs simctl's own codec"),
        (["encoder.codec=hevc"], "hevc cannot be told to predict from an older picture"),
        (["encoder.codec=av1", "feedback=ack"], "h263, h264, vp8 or vp9"),
        (["encoder.intra_refresh={kind: cyclic, rate: 0.1}"], "encoder.intra_refresh"),
        (["encoder={codec: vp8, temporal_layers: 2}", "feedback=ack"], "encoder.temporal_layers"),
        (["feedback={kind: ack, delay: 16}"], "at most 15 pictures, and feedback.delay"),
        (["feedback=ack", "network.delay=300ms"], "at most 15 pictures, and network.delay"),
        (["encoder.options={rc-lookahead: 5}"], "encoder.options.rc-lookahead"),
        ([NETWORK, f"feedback={NOTIFICATION}", "encoder.codec=h263"], "recovery: reference needs"),
        ([NETWORK, f"feedback={NOTIFICATION}", "feedback.live=true"], "Remove feedback.live"),
    ],
)
def test_what_cannot_work_is_refused_by_name(assignments, message):
    with pytest.raises(SweepError, match=message):
        plan_of(CALL, *assignments)
