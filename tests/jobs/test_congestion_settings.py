"""The keys of congestion control and of company at the bottleneck."""

import jsonschema
import pytest

from channel.control import CONGESTION_CONTROLS
from jobs.base.errors import USER_ERRORS
from jobs.sweep.labels import labels_of
from jobs.sweep.layers import flatten
from jobs.sweep.schema import sweep_schema
from jobs.sweep.text import parse_yaml
from jobs.sweep.validation import point_settings
from tests.support.sweeps import plan_of, sweep_of

BASE = """
source: {frames: 2, resize: 32x32, duration: 10s}
encoder: {codec: vp8}
network: {delay: 40ms, capacity: 1M}
congestion: nada
"""
DEADLINE = "playout.latency=1s"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("network=null", "congestion: nada needs simulated time"),
        ("encoder.codec=h263", "congestion: nada needs .*vp8.* not encoder.codec: h263"),
        ("encoder.codec=copy", "not encoder.codec: copy"),
        ("encoder.qp=9", "encoder.qp and congestion: nada each fix the rate"),
        ("sweep.transport.bitrate=[1M]", "transport.bitrate and congestion: nada each fix"),
        ("encoder.skip_pictures=true", "Remove encoder.skip_pictures"),
        ("encoder.rate_control=fixed", "encoder.rate_control"),
        ("encoder={codec: h264, options: {bf: 2}}", "encoder.options.bf|reorders"),
        ("encoder.options.nonsense=1", "nonsense"),
        (f"descriptions=temporal; {DEADLINE}", "cannot work with descriptions: temporal"),
        ("encoder.codec=h264; transport.framing=rtp-ts", "transport.framing: rtp-ts"),
        (f"feedback=srt; {DEADLINE}", "cannot work with feedback: srt"),
        (f"feedback=error-model; {DEADLINE}", "cannot work with feedback: error-model"),
        ("feedback={kind: webrtc, live: true}", "Remove feedback.live"),
        ("congestion.start=5M", "congestion.start, 5000000, is not between"),
        ("congestion={kind: none, max: 1M}", "congestion.max is not an option of none"),
        ("congestion.max=200M; transport.mtu=100", "Lower congestion.max"),
        ("congestion.max=200M; source.duration=10min", "over 4,000,000 packets"),
        ("network={capacity: null, aqm: codel}", "network.aqm: codel needs a bottleneck"),
        ("network={capacity: null, competing: [tcp]}", "network.competing needs a bottleneck"),
        ("network.aqm=red", "'none' or 'codel'"),
        ("congestion=none; network.competing=[video]", "and congestion is none"),
        ("network.competing=tcp", r"takes one list, such as \[{kind: tcp}\]"),
        ("network.competing={kind: tcp}", "takes one list"),
        ("network.competing=[[], [tcp]]", "list those lists under sweep"),
        ("sweep.network.competing=[{kind: tcp}]", "list those lists under sweep"),
        ("network.competing=[udp]", "network.competing.kind cannot be udp"),
        ("network.competing=[null]", "needs network.competing.kind"),
        ("network.competing=[constant]", "constant needs its rate"),
        ("network.competing=[{kind: tcp, rate: 1M}]", "Only constant takes one"),
        ("network.competing=[{kind: tcp, strat: 1s}]", "Did you mean start"),
        ("network.competing=[{kind: tcp, start: 1}]", "a time needs its unit"),
        ("network.competing=[{kind: tcp, stop: 0s}]", "is not after its start"),
        ("network.competing=[{kind: tcp, start: 11s}]", "the call lasts only 10.01 s"),
        (f"network.competing=[{'tcp, ' * 33}]", "33 flows, and the limit is 32"),
        ("network={competing: [tcp], capacity: 1e10}", "competing could send over 4,000,000"),
        (
            "network.competing=[{kind: constant, rate: 900M}]; source.duration=1min",
            "competing could send over 4,000,000",
        ),
        ("congestion=none; trials={metric: kbps_target, precision: 1}", "needs congestion at"),
        ("trials={metric: kbps_competing, precision: 1}", "needs network.competing at"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(USER_ERRORS, match=message):
        plan_of(BASE, *changes.split("; "))


@pytest.mark.parametrize("kind", list(CONGESTION_CONTROLS)[1:])
@pytest.mark.parametrize("fixed", ["encoder.qp=9", "encoder.bitrate=1M", "transport.bitrate=1M"])
def test_a_controller_replaces_the_rate_of_the_base_and_needs_no_encoding(kind, fixed):
    plan = plan_of(BASE.replace("congestion: nada", ""), fixed, f"sweep.congestion=[none, {kind}]")
    plain, adaptive = (point.settings for point in plan.points)
    assert plain.encoder.qp or plain.first_bitrate == 1_000_000
    assert (adaptive.encoder.qp, adaptive.encoder.bitrate, adaptive.transport.bitrate) == (
        None,
    ) * 3
    assert (plain.is_certain, adaptive.is_certain, plan.encodings) == (True, False, 1)


COMPANY = """
encoder: {codec: vp9}
congestion: {kind: nada, max: 200k}
network: {capacity: 2M, aqm: codel}
sweep:
  network.competing:
    - []
    - [tcp]
    - [{kind: constant, rate: 0.5M, stop: 1min}, {kind: video, start: 20s, delay: 0ms}]
"""


def test_settings_come_back_from_a_manifest_and_fit_the_schema():
    points = [settings for _, settings in sweep_of(COMPANY).points]
    for settings in points:
        assert point_settings(flatten(settings.as_data())) == settings
    assert [labels_of(each, ["network.competing"])["network_competing"] for each in points] == [
        "[]",
        "[tcp]",
        "[constant(rate=500000, stop=60s), video(start=20s, delay=0ms)]",
    ]
    jsonschema.validate(parse_yaml(COMPANY, "test"), sweep_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"network": {"competing": [{"strat": "1s"}]}}, sweep_schema())
