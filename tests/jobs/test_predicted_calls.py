"""Calls predicted from a ladder: against the live encoder, real calls and plain packetising."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from channel.call.call import Call
from channel.call.compiled_source import CompiledSource
from channel.endpoints.headers import packetise
from channel.errors import NetworkError
from codec.model.bitstream import bits_of
from codec.model.coded_picture import CodedPicture
from jobs.base.encodings import packed, unpacked
from jobs.base.errors import StoreError
from jobs.trials.encoding import prepare
from jobs.trials.pipeline import Pipeline
from jobs.trials.predictions.ladder.encoder import encode, run_on_ladder
from jobs.trials.predictions.ladder.errors import errors_of
from jobs.trials.predictions.ladder.predictor import LadderPredictor, obstacle, recipe_for
from jobs.trials.runner import TrialRunner
from jobs.trials.scoring.freeze_table import NOTHING
from tests.support.sweeps import plan_of

pytestmark = pytest.mark.slow

SMALL = """
source: {path: carphone, frames: 40, resize: 96x80, rate: 15, duration: 4s}
encoder: {codec: vp8}
transport: {mtu: 300}
network: {delay: 30ms, capacity: 200k}
channel: {kind: bernoulli, loss: 0.03}
feedback: webrtc
congestion: {kind: gcc, start: 100k, max: 300k}
trials: 2
"""
CELLULAR = (
    "source={resize: null, frames: null, duration: 8s}",
    "network={delay: 40ms, queue: 100kB, capacity: {path: cellular-driving}}",
    "channel={kind: bernoulli, loss: 0.002}",
    "congestion={kind: gcc, start: 300k, max: 2.5M}",
    "transport.mtu=null",
)


def point_and_clip(*changes):
    plan = plan_of(SMALL, *changes)
    [point] = plan.points
    return point, plan.planner.clip(point.source)


@cache
def ladder_of(recipe, source_changes):
    """The rungs go through the cache's format, as they do in a run."""
    clip = point_and_clip(*source_changes)[1]
    return prepare(recipe, clip, [unpacked(packed(part.encode(clip))) for part in recipe.parts])


def predictor_of(*changes):
    point, clip = point_and_clip(*changes)
    recipe = recipe_for(point)
    encoding = ladder_of(recipe, tuple(each for each in changes if each.startswith("source")))
    return LadderPredictor(replace(point, recipe=recipe), encoding, clip, None)


def real_and_predicted(count, *changes):
    point, clip = point_and_clip(*changes)
    runners = TrialRunner(point, prepare(point.recipe, clip), clip), predictor_of(*changes)
    return [pd.DataFrame(each.rows(range(count)).columns) for each in runners]


def live_and_predicted(requests, *changes):
    """Asks the same of both encoders. Returns the live one's pictures, and the other encoder."""
    point, clip = point_and_clip(*changes)
    live = point.recipe.adaptive_encoder(point.settings.controller)
    predicted = predictor_of(*changes).new_encoder()
    pictures = []
    for pixels, request in zip(clip.pictures, requests, strict=True):
        pictures.append(live.encode(pixels, *request))
        encode(predicted, *request, 0)
    return pictures, predicted


def as_coded(number, picture):
    length, count, layer, reference, is_key = picture.item()
    bits = [(8 * ((length + segment) // count),) for segment in range(count)]
    references = (reference,) * (reference >= 0)
    return CodedPicture(number, number, (), bits, is_key, references, layer)


@pytest.mark.parametrize(
    "changes",
    [
        (),
        ("encoder.temporal_layers=3", "transport.fec={kind: erasure, n: 6, k: 4}"),
        ("encoder={codec: h264, sync: gob}", "transport={packets: picture, mtu: 200}"),
        ("encoder={codec: h264, sync: gob}", "transport={packets: interleaved, framing: none}"),
        ("encoder={codec: h264, sync: gob}", "transport={framing: rtp-payload, mtu: 150}"),
    ],
)
def test_the_compiled_source_gives_the_call_that_python_would(changes):
    point, clip = point_and_clip(*changes)
    [route] = Pipeline(point, prepare(point.recipe, clip), clip).closed_loop.routes
    random = partial(point.random, 1)
    encoder = predictor_of(*changes).new_encoder()
    # With room for so few packets, the call has to stop and go on several times.
    compiled = Call(replace(route), random, 1, CompiledSource(run_on_ladder, encoder))
    assert compiled.run() is None
    plain = Call(route, random, 1000)
    while request := plain.run():
        picture = as_coded(request.number, encoder.pictures[request.number])
        plain.offer(packetise(route.transport, [picture], request.number))
    found, expected = compiled.record(), plain.record()
    assert found.traffic == expected.traffic and expected.traffic.packets_retransmitted
    assert found.headers.packets.tolist() == expected.headers.packets.tolist()
    assert (found.headers.pictures == expected.headers.pictures).all()
    assert (found.pictures == expected.pictures).all()


@pytest.mark.parametrize(("codec", "layers"), [("vp8", 1), ("vp8", 3), ("h264", 1)])
def test_it_follows_the_live_encoder_through_steps_drops_and_key_pictures(codec, layers):
    requests = [(2e5 if 20 <= n < 40 else 7e4, n == 45, n in (44, 45, 50)) for n in range(60)]
    changes = f"encoder={{codec: {codec}, temporal_layers: {layers}}}"
    live, predicted = live_and_predicted(requests, changes)
    coded = [each.coded for each in live]
    guessed = [as_coded(*each) for each in enumerate(predicted.pictures)]
    for field in ("is_key", "references", "temporal_layer"):
        assert [getattr(p, field) for p in guessed] == [getattr(p, field) for p in coded]
    live_bits = np.reshape([bits_of(each.segment_bits) for each in coded], (3, -1)).sum(axis=1)
    bits = 8 * predicted.pictures["bytes"].reshape(3, -1).sum(axis=1)
    assert bits == pytest.approx(live_bits, rel=0.2)


@pytest.mark.parametrize("codec", ["vp8", "h264"])
def test_it_drops_pictures_and_changes_size_as_the_live_encoder_does(codec):
    source = "source={path: bigbuckbunny, resize: 432x252, rate: 15, duration: 20s}"
    changes = source, f"encoder.codec={codec}", "congestion={start: 600k, max: 600k}"
    requests = [(4e4 if n < 120 else 6e5, False, False) for n in range(300)]
    live, predicted = live_and_predicted(requests, *changes)
    heights = np.array([each.size.height for each in live])
    assert heights[[0, 119]].tolist() == [252, 168]
    assert (predicted.heights == heights).mean() > 0.9
    drops = sum(not each.coded.segments for each in live)
    assert np.count_nonzero(predicted.pictures["bytes"] == 0) == pytest.approx(drops, rel=0.35)


@pytest.mark.parametrize("lag", [0, 1, 5, 14])
def test_a_held_picture_has_about_the_error_of_its_pixels(lag):
    point, clip = point_and_clip()
    live, predicted = live_and_predicted([(1e5, False, False)] * 60)
    coded = [each.coded for each in live]
    decoded = point.settings.encoder.implementation.decode_whole(clip.size, coded)
    shown = np.maximum(np.arange(60) - lag, NOTHING)
    lumas = np.array([*decoded, np.full(clip.size.picture_bytes, 128)], float)[shown]
    expected = ((lumas - clip.pictures)[:, : clip.size.area] ** 2).sum(axis=1)
    differences_db = 10 * np.log10(errors_of(predicted, shown) / expected)
    assert abs(differences_db.mean()) < 0.7 and np.abs(differences_db).mean() < 1
    assert differences_db[:lag] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "least_correlation", "most_bias_db"),
    [
        ((), 0.93, 0.6),
        (("encoder.codec=h264",), 0.93, 0.6),
        (("encoder={codec: h264, sync: gob}", "playout.latency=200ms"), 0.85, 1.5),
    ],
)
def test_predictions_follow_real_calls_over_a_cellular_link(
    changes, least_correlation, most_bias_db
):
    real, predicted = real_and_predicted(25, *CELLULAR, *changes)
    assert real.psnr_y.corr(predicted.psnr_y) > least_correlation
    assert predicted.psnr_y.mean() == pytest.approx(real.psnr_y.mean(), abs=most_bias_db)
    assert predicted.kbps_wire.mean() == pytest.approx(real.kbps_wire.mean(), rel=0.1)


@pytest.mark.parametrize("playout", ["playout=wait", "playout.latency=250ms"])
def test_a_prediction_has_a_trials_columns_and_depends_on_its_number_alone(playout):
    real, predicted = real_and_predicted(3, playout)
    assert set(real) - set(predicted) == {"mse_u", "mse_v", "psnr_y_concealed"}
    assert predicted.dtypes.equals(real.dtypes[predicted.columns])
    assert predicted.psnr_y.nunique() == 3
    alone = pd.DataFrame(predictor_of(playout).rows(range(2, 3)).columns, index=[2])
    assert_frame_equal(alone, predicted[2:], check_exact=True)


def test_a_clip_of_one_picture_is_predicted():
    real, predicted = real_and_predicted(1, "source={frames: 1, duration: null}")
    assert predicted.psnr_y[0] == pytest.approx(real.psnr_y[0], abs=1.5)


def test_a_queue_that_takes_no_packet_is_refused_as_in_a_real_call():
    with pytest.raises(NetworkError, match="less than one packet"):
        predictor_of("network.queue=250B").rows(range(1))


def test_points_that_differ_in_their_link_or_controller_share_a_ladder():
    def ladder(*changes):
        return recipe_for(point_and_clip(*changes)[0])

    first = ladder()
    link = "network={delay: 5ms, capacity: 1M}", "channel.loss=0.1", "transport.mtu=500"
    assert ladder(*link, "congestion={kind: nada, max: 250k}").key == first.key
    assert ladder("encoder.codec=vp9").key != first.key != point_and_clip()[0].recipe.key
    keys, more = (
        {part.key for part in each.parts} for each in (first, ladder("congestion.max=1M"))
    )
    assert len(keys) == 4 and keys < more


def test_a_stored_rung_of_another_clip_is_refused():
    point, _ = point_and_clip()
    rung = ladder_of(recipe_for(point), ()).measurements[0]
    recipe_for(point).parts[0].check_stream(rung)
    with pytest.raises(StoreError, match="does not describe its clip"):
        recipe_for(point).parts[0].check_stream(replace(rung, pictures=rung.pictures[1:]))


def test_what_cannot_be_followed_is_named():
    assert obstacle(point_and_clip()[0]) is None
    point, _ = point_and_clip("feedback={kind: webrtc, recovery: reference}")
    assert "references" in obstacle(point)
