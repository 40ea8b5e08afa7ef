"""The keys of calls: what they take, and what is refused by name."""

import jsonschema
import pytest

from jobs.base.errors import USER_ERRORS
from jobs.sweep.labels import labels_of
from jobs.sweep.layers import flatten
from jobs.sweep.schema import sweep_schema
from jobs.sweep.text import parse_yaml
from jobs.sweep.validation import point_settings
from tests.support.sweeps import plan_of, run_here, sweep_of

BASE = "{source: {frames: 2}, network: {delay: 40ms}}"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("network.delay=40", "network.delay cannot be 40: a time needs its unit, as in 40ms"),
        ("network.jitter=-5ms", "network.jitter cannot be -5ms"),
        ("network.delay=true", "network.delay cannot be true"),
        ("network.delay=11s", "from 0ms to 10s"),
        ("network.dealy=4ms", "Did you mean delay"),
        ("source.duration=60", "source.duration cannot be 60: a time needs its unit"),
        ("source.duration=2h", "from 1ms to 1h"),
        ("source={duration: 1h, rate: 100}", "must hold from 1 to 216,000"),
        ("source.duration=1ms", "is 0 pictures"),
        ("playout=deadline", "needs playout.latency"),
        ("playout.latency=30ms", "playout.latency is 30ms, below network.delay, which is 40ms"),
        ("playout.buffer=0.4s", "playout.scored_after is 400ms, below"),
        ("playout=none", "wait or deadline"),
        ("network=null; playout=wait", "playout: wait needs simulated time"),
        ("network=null; feedback=webrtc", "feedback: webrtc needs simulated time"),
        ("network=null; feedback=keyframe; encoder.codec=vp8", "Over a network"),
        ("network.capacity=2", "bits a second"),
        ("network.capacity=fast", "a rate such as 2M"),
        ("network.capacity=[1M, 2M]", "list them under sweep"),
        ("network.capacity=[[0s, 1M], [40, 2M]]", "a time needs its unit"),
        ("network.capacity=[[1s, 1M]]", "first step must be at 0s"),
        ("network.capacity=[[0s, 0]]", "zero throughout"),
        ("network.capacity={path: nothing.up}", "does not exist"),
        ("network.queue=50", "it needs its unit"),
        ("network.queue=0 packets", "at least one packet"),
        (
            "network.queue=1kB",
            "network.queue holds 1,000 bytes: less than one packet",
        ),
        ("network={capacity: 1M, queue: 5ms}", "holds 625 bytes"),
        ("channel={kind: bsc, ber: 0.01}", "flips bits"),
        ("transport.loses=macroblocks", "carries packets"),
        ("descriptions=temporal", "playout: wait shows only whole pictures"),
        ("feedback=nack", "kind: deadline"),
        ("feedback=srt", "kind: deadline"),
        ("feedback={kind: keyframe, delay: 5}", "replaces feedback.delay"),
        ("feedback={kind: retransmit, loss: 0.1}", "network.return_loss replaces feedback.loss"),
        ("feedback=error-tracking; encoder.codec=h264; playout.latency=1s", "own codec, h263"),
        ("feedback=nack; network.delay=1s; playout.latency=1s", "at most 50 pictures"),
        ("feedback=webrtc; encoder.codec=copy", "Use feedback: retransmit"),
        ("transport={fec: {kind: xor, n: 3, k: 2, timeout: 9ms}, flush: true}", "never act"),
        ("network=null; transport.fec={kind: xor, n: 3, k: 2, timeout: 9ms}", "simulated time"),
        (
            "network=null; feedback=nack; channel={kind: bsc, ber: 0.01}; "
            "transport={fec: bch, flush: false}",
            "flush: true",
        ),
        ("decoder.concealment=median", "decoder.concealment: median would do nothing"),
        ("playout.buffer=auto", "a time"),
        ("network=null; channel={kind: gilbert, loss: 0.1, burst: 9ms}", "burst as a time needs"),
        ("network=null; channel={kind: bernoulli, loss: [[0s, 0.1]]}", "steps needs simulated"),
        ("channel={kind: bernoulli, loss: [[0s, 0], [1s, 5]]}", "Write 5% or 0.05"),
        ("channel={kind: bernoulli, loss: [0.1, 0.2]}", "list them under sweep"),
        ("channel={kind: gilbert, loss: [[0s, 0], [1s, 0.8]], burst: 2}", "a burst of 4 or more"),
        ("channel={kind: gilbert, loss: 0.1, burst: 0.1ms}", "from 1ms to 1h"),
        ("feedback={kind: webrtc, live: true}; encoder.codec=hevc", "live needs .* not .*hevc"),
        ("feedback={kind: keyframe, live: true}; network=null", "every call is live"),
        (
            "feedback={kind: webrtc, live: true}; encoder={codec: h264, options: {bf: 2}}",
            "encoder.options.bf|reorders",
        ),
        ("transport.fec=bch; channel=ideal", "corrects bits, and a network only loses packets"),
        ("transport.fec={kind: xor, n: 9, k: 4}", "n must be from 5 to 8"),
        (
            "transport={mtu: 50, fec: {kind: xor, n: 2, k: 1}}",
            "no room for video",
        ),
        ("encoder={codec: h264, temporal_layers: 2}", "vp8, vp9 or av1"),
        (
            "encoder={codec: vp8, temporal_layers: 2, options: {error-resilient: 0}}",
            "fixed by encoder.temporal_layers",
        ),
        (
            "encoder={codec: vp8, temporal_layers: 2}; playout.latency=1s; "
            "decoder.concealment=copy",
            "Use freeze or library",
        ),
        ("transport={bitrate: 200M, mtu: 100}", "packets a second, and the limit is 100,000"),
        (
            "transport.bitrate=900M; source={duration: 1min, resize: 16x16}",
            "over 4,000,000 packets",
        ),
        ("network=null; trials={metric: stall_ms, precision: 1}", "only a point with a network"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(USER_ERRORS, match=message):
        plan_of(BASE, *changes.split("; "))


@pytest.mark.slow
def test_what_only_the_stream_can_show_fails_its_point_by_name(tmp_path):
    big = "transport={framing: none, packets: picture, protect_first: 0}", "network.queue=2kB"
    [failure] = run_here(BASE, tmp_path / "a", *big).failures
    assert "less than one packet" in failure.cause
    ahead = "encoder={codec: h264, options: {rc-lookahead: 5, mbtree: 1}, bitrate: 99k}"
    lossy = "source.frames=20", "channel={kind: bernoulli, loss: 0.5}", "feedback=keyframe"
    [failure] = run_here(BASE, tmp_path / "b", ahead, *lossy).failures
    assert "looks ahead" in failure.cause


@pytest.mark.parametrize(
    ("change", "remedy", "notice"),
    [
        ("network.queue=9kB", "sweep.network.capacity=[null, 1M]", "no point has network.capacity"),
        ("network.reorder=true", "network.jitter=1ms", "no point has network.jitter"),
        ("network.return_loss=0.1", "feedback=retransmit", "no point has feedback"),
        ("playout.scored_after=110ms", "network.delay=0", "scored as frozen"),
    ],
)
def test_a_key_that_cannot_act_or_would_mislead_gets_a_notice(change, remedy, notice, caplog):
    plan_of(BASE, change, remedy)
    assert not caplog.text
    plan_of(BASE, change)
    assert notice in caplog.text


def test_the_same_time_or_size_in_other_words_is_the_same_point():
    ids = {
        plan_of(BASE, f"network={{delay: {delay}, queue: {queue}}}", *more).points[0].id
        for delay, queue, more in [
            ("40ms", "64kB", []),
            ("0.04 s", "64000 bytes", ["playout=wait"]),
        ]
    }
    assert len(ids) == 1 and plan_of(BASE).points[0].id not in ids


EVERYTHING = """
source: {duration: 1.5min}
network: {delay: 0.25ms, jitter: 0, capacity: {path: a.csv, time_unit: ms}, queue: 50 packets}
feedback: {kind: webrtc, history: 2s}
schemes:
  trace: {playout: {kind: deadline, latency: 200ms}}
  steps: {network.capacity: [[0s, 1M], [40s, 2.5M]], playout.buffer: 10ms}
  rate:
    network.capacity: 2M
    channel: {kind: gilbert, loss: [[0s, 1%], [9s, 0.2]], burst: 30ms}
    transport.fec: {kind: xor, n: 3, k: 2, timeout: 50ms}
  untimed: {network: null, feedback: none}
"""


def test_settings_come_back_from_a_manifest_and_fit_the_schema():
    points = dict(sweep_of(EVERYTHING).points)
    for settings in points.values():
        assert point_settings(flatten(settings.as_data())) == settings
    labels = [labels_of(each, ["network.capacity"])["network_capacity"] for each in points.values()]
    assert labels == [
        "path=a.csv, time_unit=ms",
        "[[0ms, 1000000], [40s, 2500000]]",
        2_000_000,
        None,
    ]
    jsonschema.validate(parse_yaml(EVERYTHING, "test"), sweep_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"network": {"delay": 40}}, sweep_schema())
