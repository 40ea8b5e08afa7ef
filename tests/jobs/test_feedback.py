"""Trials with the encoder inside."""

from functools import partial

import numba
import numpy as np
import pytest

from channel.call.call import Call
from channel.models.trace import Recording
from codec.h263.decoder.parsed_stream import format_of
from codec.h263.decoder.plain import decode_plainly
from codec.h263.encoder import picture_coder
from codec.model.coded_picture import bitstream_of
from codec.model.decoding import ReceivedStream
from codec.model.macroblock import INTRA
from codec.resilience.feedback.base import ReferenceSelection, ReportingFeedback
from codec.video.padding import crop
from jobs.analysis.replay import replay
from jobs.base.errors import SweepError
from jobs.base.location import Location
from jobs.sweep.feedback import FEEDBACKS
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.sources.live import LiveSource
from tests.jobs.test_trials import runner_of
from tests.support.sweeps import plan_of, run_here, trials_in
from tests.support.video import built_in, decibels, decode, ffmpeg_decode, macroblocks_of

pytestmark = pytest.mark.slow

BASE = """
source: {path: carphone, frames: 12, skip: 3}
channel: {kind: bernoulli, loss: 0.06}
trials: 5
"""
METHODS = [name for name in FEEDBACKS if issubclass(FEEDBACKS[name], ReportingFeedback)]
REPLICATING = [name for name in METHODS if issubclass(FEEDBACKS[name], ReferenceSelection)]
SYSTEMS = {
    "plain": [],
    "rich": [
        "encoder={references: 3, annexes: [D, F, I, J, T], skip_pictures: true}",
        "transport={bitrate: 48k, packets: interleaved, protect_first: 0}",
        "channel.loss=0.15",
        "feedback.loss=0.3",
        "decoder.concealment=bm-mfi",
    ],
    "wireless": [
        "channel={kind: rayleigh, ebn0: 18}",
        "transport={bitrate: 80k, framing: h223, fec: {kind: reed-solomon, k: 72}}",
        "encoder={sync: rd, intra_period: 7}",
        "feedback.delay=2",
    ],
}


class Scripted:
    """Loses the packets with these numbers."""

    def __init__(self, *lost):
        self.lost = lost

    def losses(self, random, packets):
        return np.isin(np.arange(packets), self.lost)


def point_of(*changes, lost=None):
    plan = plan_of(BASE, *changes)
    point = plan.points[0]
    if lost is not None:
        object.__setattr__(point, "channel", Scripted(*lost))
    clip = plan.planner.clip(point.settings.source)
    return point, prepare(point.recipe, clip), clip


def start_plainly(point, encoding, clip, trial):
    """Returns a call and its source, which has an encoder of its own from the start."""
    loop = Pipeline(point, encoding, clip).closed_loop
    source = LiveSource(loop.live_encoders, loop.routes[0])
    source.encoder = loop.live_encoders.before(0)
    return Call(loop.routes[0], partial(point.random, trial), 0), source


def run_plainly(point, encoding, clip, trial=0):
    """Yields the encoder of such a call and its pictures so far, after each picture."""
    call, source = start_plainly(point, encoding, clip, trial)
    while request := call.run():
        call.offer(source.next_pictures(request))
        yield source.encoder, source.branch.pictures


def ended(point, encoding, clip, trial=0):
    """The stream that such a call sent, and what arrived of it."""
    call, source = start_plainly(point, encoding, clip, trial)
    while request := call.run():
        call.offer(source.next_pictures(request))
    sent = bitstream_of("h263", clip.size, clip.frame_rate, source.branch.pictures)
    record = call.record()
    return sent, ReceivedStream(record.whole_segments()[np.newaxis], [record.flips])


def shown_in(point, encoding, clip, trial=0):
    """Each picture of that call, from plainly decoding the bytes that arrived."""
    sent, received = ended(point, encoding, clip, trial)
    pictures = decode_plainly(
        received.bytes_of(sent), format_of(sent), point.settings.decoder, True
    )
    return [picture.pixels for picture in pictures]


def stream_of(*changes, lost):
    sent, received = ended(*point_of(*changes, lost=lost))
    return sent, received.arrived[0]


@pytest.mark.parametrize("rate", ["encoder.qp=9", "transport.bitrate=70k"])
@pytest.mark.parametrize(
    "feedback",
    [
        *("keyframe", "retransmit", "error-tracking", "nack", "{kind: nack, loss: 0.5}"),
        *("{kind: error-model, kappa: 0}", "{kind: error-model, delay: 1}"),
    ],
)
def test_told_of_no_loss_the_encoder_makes_the_plain_stream(feedback, rate):
    plain = point_of(rate)[1].bitstream
    assert stream_of(rate, f"feedback={feedback}", lost=[])[0].pictures == plain.pictures


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("method", METHODS)
def test_sharing_changes_no_bit_and_a_row_equals_plain_decoding(tmp_path, method, system):
    changes = [f"feedback={method}", *SYSTEMS[system]]
    if (method, system) == ("retransmit", "wireless"):
        # It mends every loss of so good a link, unless some of its requests are lost too.
        changes.append("feedback.loss=0.5")
    run_here(BASE, tmp_path, *changes)
    rows, inputs = trials_in(tmp_path), point_of(*changes)
    assert (rows.psnr_y != rows.psnr_y_clean).any()
    for row in rows.itertuples():
        found = replay(Location.of(tmp_path), row.point, row.trial)
        shown = np.array(list(found.pictures()), int)
        assert row.mse_y == np.mean((shown - inputs[2].pictures)[:, :25344] ** 2)
        sent = found.viewing().sent
        assert row.kbps_source == sent.bitrate / 1000
        if row.trial < 2:
            assert ended(*inputs, row.trial)[0].pictures == sent.pictures


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("method", REPLICATING)
def test_the_replica_equals_the_real_decoder_for_every_reported_picture(method, system):
    compared = 0
    for trial in range(3):
        inputs = point_of(f"feedback={method}", *SYSTEMS[system])
        shown, size, real = shown_in(*inputs, trial), inputs[2].size, []
        for sender, sent in run_plainly(*inputs, trial):
            real += [shown[len(sent) - 1]] * bool(sent[-1].segments)
            if reported := len(real) - sender.receiver_model.unreported:
                replica = crop(sender.receiver_model.decoder.pictures[0], size.rounded_up(16), size)
                assert (replica == real[reported - 1]).all()
                compared += 1
    assert compared > 12


@pytest.mark.parametrize(
    "encoder", ["{}", "{references: 4, annexes: [D, F, J]}", "{mode_decision: threshold}"]
)
@pytest.mark.parametrize("method", ["keyframe", *REPLICATING])
@pytest.mark.parametrize("delay", [1, 4])
def test_drift_ends_once_the_feedback_has_acted(delay, method, encoder):
    if method == "error-model" and "threshold" in encoder:
        encoder = "{effort: fastest}"
    inputs = point_of(
        f"feedback={{kind: {method}, delay: {delay}}}", f"encoder={encoder}", lost=[20, 21, 23]
    )
    shown = shown_in(*inputs)
    drifting = [
        number
        for number, (sender, _) in enumerate(run_plainly(*inputs))
        if (sender.encoder.reconstruction != shown[number]).any()
    ]
    assert drifting == ([3] if method == "ack" else list(range(3, 3 + delay)))


def test_the_encoder_acts_on_nothing_before_the_report():
    plain = point_of()[1].bitstream.pictures
    changed = stream_of("feedback={kind: nack, delay: 4}", lost=[22])[0].pictures
    assert [ours == theirs for ours, theirs in zip(changed, plain, strict=True)][:8] == [
        True
    ] * 7 + [False]
    assert stream_of("feedback={kind: nack, loss: 1}", lost=[22])[0].pictures == plain


def test_one_keyframe_answers_all_losses_before_it_and_a_lost_one_is_sent_again():
    def keyframes(*pictures):
        sent, _ = stream_of("feedback=keyframe", lost=[9 * (picture - 1) for picture in pictures])
        return np.flatnonzero((macroblocks_of(sent)["mode"] == INTRA).all(axis=1)).tolist()

    assert keyframes(2, 3, 4) == [0, 5]
    assert keyframes(2, 5) == [0, 5, 8]


@pytest.mark.parametrize("method", ["error-tracking", "keyframe", "nack"])
def test_with_one_reference_the_stream_is_standard(method):
    sent, arrived = stream_of(f"feedback={method}", lost=[22])
    assert decibels(ffmpeg_decode(bytes(sent)), decode(sent.surviving())).min() >= 50
    intra = np.count_nonzero(macroblocks_of(sent)["mode"][6] == INTRA)
    assert {"error-tracking": 5 < intra < 40, "keyframe": intra == 99, "nack": intra < 5}[method]
    assert np.count_nonzero(~arrived) == 1


def test_ack_predicts_from_reported_pictures_alone_even_if_reports_are_lost():
    lags = set()
    for sender, sent in run_plainly(
        *point_of("feedback={kind: ack, loss: 0.4}", "encoder.references=2")
    ):
        field, waiting = sent[-1].parsed.macroblocks, sender.receiver_model.unreported - 1
        if sender.receiver_model.decoder.last_receivers.has_history.all():
            assert field["reference"][field["mode"] != INTRA].min() == waiting
            lags.add(waiting)
    assert min(lags) == 2 < max(lags)


@pytest.mark.parametrize(("deadline", "tries"), [(2, 2), (3, 2), (4, 3)])
def test_retransmission_leaves_the_loss_to_the_power_of_its_tries(deadline, tries):
    changes = ["channel.loss=0.4", f"feedback={{kind: retransmit, delay: 2, deadline: {deadline}}}"]
    rows = runner_of(BASE, *changes).rows(range(150))
    assert rows["concealed_macroblocks"].mean() / (11 * 99) == pytest.approx(0.4**tries, rel=0.1)
    assert rows["packets_sent"].mean() / 99 == pytest.approx((1 - 0.4**tries) / 0.6, rel=0.02)
    assert (rows["kbps_source"] == rows["kbps_source"][0]).all()


@pytest.mark.parametrize("method", METHODS)
def test_the_rate_on_the_wire_is_met_and_feedback_pays(method):
    changes = [
        "source.frames=40",
        "transport={bitrate: 96k, packets: interleaved}",
        "channel.loss=0.1",
    ]
    rows = runner_of(BASE, *changes, f"feedback={method}").rows(range(6))
    assert rows["kbps_wire"].mean() == pytest.approx(96, rel=0.04)
    assert rows["psnr_y"].mean() > runner_of(BASE, *changes).rows(range(6))["psnr_y"].mean() + 1


@pytest.mark.parametrize("method", ["keyframe", "retransmit"])
def test_with_damaged_bits_reaching_the_parser(tmp_path, method):
    changes = [
        "channel={kind: bsc, ber: 3e-4}",
        "transport={framing: h223, mtu: 60}",
        "decoder.damaged=decode",
    ]
    run_here(BASE, tmp_path, f"feedback={method}", *changes)
    rows = trials_in(tmp_path)
    assert (rows.packets_damaged > 0).all()
    for row in rows.itertuples():
        shown = np.array(list(replay(Location.of(tmp_path), row.point, row.trial).pictures()), int)
        assert row.mse_y == np.mean((shown - built_in(frames=12, skip=3).pictures)[:, :25344] ** 2)
    plain = runner_of(BASE, *changes).rows(range(1))
    if method == "keyframe":
        assert (rows.kbps_wire > 1.1 * plain["kbps_wire"]).all()
        return
    # Each packet, of 53 bytes at most and 7 of framing, is sent once more if any bit was wrong.
    lengths = np.ravel(point_of(*changes)[1].bitstream.segment_bytes[1:])
    bits = np.array([8 * (min(left, 53) + 7) for each in lengths for left in range(each, 0, -53)])
    assert bits.sum() == plain["bits_sent"]
    again = (
        runner_of(BASE, "feedback=retransmit", *changes).rows(range(300))["bits_sent"] - bits.sum()
    )
    expected = (bits * (1 - (1 - 3e-4) ** bits)).sum()
    assert again.mean() == pytest.approx(expected, abs=3 * again.std() / np.sqrt(300))


@pytest.mark.parametrize(
    "link",
    [
        ["channel.loss=0.2"],
        ["channel.loss=0.2", "transport={flush: true, fec: {kind: erasure, n: 5, k: 4}}"],
        [
            "channel={kind: bsc, ber: 2e-3}",
            "transport={flush: true, fec: bch}",
            "decoder.damaged=decode",
        ],
    ],
)
def test_a_sender_that_hears_nothing_gives_the_rows_of_no_feedback(link):
    deaf, plain = (
        runner_of(BASE, *link, *more).rows(range(6))
        for more in (["feedback={kind: keyframe, loss: 1}"], [])
    )
    for column in (*plain.measured.dtype.names, *plain.constant):
        np.testing.assert_array_equal(deaf[column], plain[column])


def test_an_encoding_is_keyed_by_what_it_assumes():
    def encodings(*changes):
        return plan_of(BASE, "sweep.channel.loss=[0.05, 0.1, 0.2]", *changes).encodings

    aware, concealments = (
        "encoder.mode_decision=propagated",
        "sweep.decoder.concealment=[copy, median]",
    )
    assert encodings(aware) == encodings("encoder.intra_refresh=textured") == 3
    assert encodings(aware, "encoder.mode_decision.loss=0.1") == 1
    assert encodings(aware, "sweep.encoder.mode_decision.loss=[null, 0.1]") == 3
    assert encodings(aware, "schemes={a: {}, b: {channel: {kind: gilbert, burst: 3}}}") == 3
    assert encodings(aware, concealments) == 6
    assert encodings(aware, concealments, "encoder.mode_decision.concealment=copy") == 3
    assert encodings("encoder.mode_decision=error-model") == 1
    assert encodings("sweep.feedback=[none, nack, keyframe, ack]") == 2


@pytest.mark.parametrize(
    "link",
    [
        ["channel={kind: bsc, ber: 3e-4}", "transport.framing=h223"],
        ["channel={kind: gilbert-elliott, preset: wcdma-3}", "transport.framing=h223"],
        [
            "channel={kind: rayleigh, ebn0: 14}",
            "transport={framing: none, fec: {kind: reed-solomon, k: 56}}",
        ],
        ["channel.loss=0.2", "transport.fec={kind: erasure, n: 6, k: 4}"],
    ],
)
def test_the_assumed_chance_of_a_loss_is_the_links_own(link):
    changes = ["encoder.mode_decision=one-step", *link]
    point, encoding, _ = point_of(*changes)
    assumed = point.recipe.assumptions.loss_probability(
        8 * np.array(encoding.bitstream.segment_bytes[1:])
    )
    lost = runner_of(BASE, *changes).rows(range(1500))["packets_lost"]
    assert assumed.sum() == pytest.approx(lost.mean(), rel=0.1)


def test_a_trace_is_assumed_at_its_own_loss(tmp_path):
    (tmp_path / "t").write_text("10000000")
    changes = ["channel={kind: trace, path: t}", "encoder.mode_decision=rope"]
    [point] = plan_of(BASE, *changes, folder=tmp_path).points
    assert (type(point.channel), point.recipe.assumptions.loss) == (Recording, 0.125)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["feedback=nack", "channel={kind: bsc, ber: 0}", "decoder.damaged=decode"], "misread"),
        (["feedback=nack", "decoder.propagation=false"], "real decoder"),
        (["feedback=ack", "encoder.mode_decision=rope"], "no drift to estimate"),
        (["feedback=nack", "encoder.mode_decision=simulated"], "cannot hear"),
        (["feedback=error-model", "encoder.mode_decision=threshold"], "its own mode decision"),
        (["feedback={kind: retransmit, deadline: 2}"], "feedback.delay 3"),
        (["encoder.sync=rd"], "loses whole packets"),
        (["encoder={sync: bits, annexes: [R]}"], "rectangles"),
        (["encoder={sync: {kind: rd, ber: 0.1}, mode_decision: {kind: rope, ber: 0.2}}"], "both"),
    ],
)
def test_what_cannot_act_is_refused(changes, message):
    with pytest.raises(SweepError, match=message):
        plan_of(BASE, *changes)


@pytest.mark.parametrize(
    "changes",
    [
        ["feedback=nack"],
        ["feedback=error-model"],
        ["feedback=nack", "encoder.mode_decision={kind: rope, loss: 0.1}"],
    ],
)
def test_going_back_predicts_from_the_reported_picture_as_it_was_concealed(changes):
    # The loss is in picture 3, whose report comes before picture 6.
    inputs = point_of(*changes, "feedback.go_back=true", lost=[20, 21, 23])
    shown, ages, drifts = shown_in(*inputs), [], []
    for sender, sent in run_plainly(*inputs):
        ages.append(sent[-1].parsed.macroblocks["reference"].max())
        drifts.append((sender.encoder.reconstruction != shown[len(sent) - 1]).any())
    assert ages == [0] * 6 + [2] + [0] * 5
    assert np.flatnonzero(drifts).tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    "changes",
    [
        ["feedback={kind: error-model, go_back: true, loss: 0.3}"],
        ["feedback={kind: nack, go_back: true}", *SYSTEMS["wireless"]],
        ["feedback={kind: error-model, kappa: 5}", "encoder={references: 5, sorted_references: 3}"],
        ["feedback=ack", "encoder={references: 4, sorted_references: 2}", "feedback.loss=0.3"],
    ],
)
def test_the_replica_follows_a_receiver_that_guesses_a_lost_headers_references(changes):
    changes = ["channel.loss=0.25", "source.frames=20", *changes]
    inputs, rows = point_of(*changes), runner_of(BASE, *changes).rows(range(3))
    orders = set()
    for trial in range(3):
        shown = np.array(shown_in(*inputs, trial), int)
        assert rows["mse_y"][trial] == np.mean((shown - inputs[2].pictures)[:, :25344] ** 2)
        for sender, sent in run_plainly(*inputs, trial):
            orders.add(sent[-1].parsed.order)
            if reported := len(sent) - sender.receiver_model.unreported:
                assert (sender.receiver_model.decoder.pictures[0] == shown[reported - 1]).all()
    assert len(orders) > 1


@pytest.mark.parametrize("method", METHODS)
def test_a_trials_copy_of_the_encoder_needs_no_kernel_of_its_own(method, monkeypatch):
    types, code_macroblocks = set(), picture_coder.code_macroblocks

    def watched(*arguments):
        types.add(numba.typeof(arguments))
        return code_macroblocks(*arguments)

    monkeypatch.setattr(picture_coder, "code_macroblocks", watched)
    runner_of(BASE, f"feedback={method}", "transport.bitrate=64k").rows(range(3))
    assert len(types) == 1
