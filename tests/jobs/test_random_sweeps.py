"""Every pair of options, end to end: it is refused at once, or its rows equal their replays."""

import json
import random
from itertools import combinations, product

import numpy as np
import pytest

from jobs.analysis.replay import replay
from jobs.base.errors import SweepError
from jobs.base.location import Location
from jobs.run import run_plan
from tests.jobs.test_plugins import COIN, NOTHING
from tests.support.sweeps import plan_of, trials_in
from tests.support.video import built_in

pytestmark = pytest.mark.slow


def each(key, *values):
    return [{key: value} for value in values]


# An option is one of a group's layers, with whatever it needs to be valid alone.
GROUPS = [
    each("encoder.codec", "h264", "hevc", "vp8", "vp9", "av1"),
    [
        {"encoder.qp": 12},
        {"transport.bitrate": 400_000},
        {"encoder.bitrate": 200_000, "encoder.rate_control": "fixed"},
        {"encoder.bitrate": 9000, "encoder.skip_pictures": True},
    ],
    each("encoder.annexes", *map(list, ("DJT", "FIS", "KR", "FK"))),
    [{"encoder.references": 3}, {"encoder.references": 4, "encoder.sorted_references": 2}],
    each("encoder.effort", "fastest"),
    each("encoder.search", "diamond"),
    each("encoder.intra_period", 3, 1),
    each("encoder.intra_refresh", "textured", {"kind": "cyclic", "rate": 0.3}),
    each(
        "encoder.mode_decision",
        *("threshold", "mean-pixel", "one-step", "propagated", "error-model", "rope"),
        {"kind": "simulated", "decoders": 3},
    ),
    each(
        "encoder.sync",
        *("none", "gob", {"kind": "rd", "ber": 1e-3}, {"kind": "slices", "count": 2}),
        *({"kind": "bits", "every": 60}, {"kind": "macroblocks", "every": 1}),
    ),
    each("encoder.entropy", "reversed", "partitioned", "partitioned-vlc", "semi-fixed", "erec"),
    each(
        "descriptions",
        *("temporal", "spatial", "residual", "threads"),
        {"kind": "polyphase", "recombine": "error-tracking", "paths": "shared"},
        {"kind": "polyphase", "recombine": "distortion-map", "drop": [0]},
    ),
    each("transport.packets", "picture", "interleaved"),
    each("transport.framing", "h223", "none", {"kind": "h223", "golay": True}),
    each("transport.mtu", 50),
    each("transport.protect_first", 0, 99),
    each("transport.loses", "macroblocks"),
    [
        {"transport.fec": {"kind": "erasure", "n": 4, "k": 3}, "transport.interleave": 3},
        *each("transport.fec", "bch", "rcpc", {"kind": "reed-solomon", "n": 20, "k": 18}),
    ],
    each(
        "channel",
        *({"kind": "bernoulli", "loss": 1}, {"kind": "gilbert", "loss": 0.3, "burst": 2}),
        *({"kind": "bsc", "ber": 0.5}, {"kind": "gilbert-elliott", "ber": 0.01, "burst": 20}),
        *({"kind": "rayleigh", "ebn0": 12}, {"kind": "plugin", "path": "mine.py", "loss": 0.2}),
    ),
    each(
        "decoder.concealment",
        *("none", "copy", "bm-mfi", "best", "freeze", {"kind": "plugin", "path": "mine.py"}),
    ),
    each("decoder.damaged", "decode"),
    each("decoder.propagation", False),
    each(
        "feedback",
        *("keyframe", "error-tracking", "error-model", "nack"),
        {"kind": "ack", "delay": 2, "loss": 0.4},
        {"kind": "retransmit", "delay": 1, "deadline": 9},
    ),
    [
        {
            "metrics": ["psnr", "ssim"],
            "record": "pictures",
            "trials": {"min": 1, "max": 2, "precision": 1},
        }
    ],
]
OPTIONS = [(group, at) for group, layers in enumerate(GROUPS) for at in range(len(layers))]
PAIRS = [pair for pair in combinations(OPTIONS, 2) if pair[0][0] != pair[1][0]]
# One or the other suits whatever a pair leaves open.
CHANNELS = [{"kind": "bernoulli", "loss": 0.3}, {"kind": "bsc", "ber": 2e-3}]


def given(key, *kinds, but=()):
    """The options that set this key: to one of these kinds, or else to any."""
    found = set()
    for group, at in OPTIONS:
        value = GROUPS[group][at].get(key)
        kind = value["kind"] if isinstance(value, dict) else value
        kind = "".join(kind) if isinstance(kind, list) else kind
        if value is not None and kind not in but and (not kinds or kind in kinds):
            found.add((group, at))
    return found


FEEDBACK, DESCRIPTIONS = given("feedback"), given("descriptions")
REPLICAS = given("feedback", but=["keyframe", "retransmit"])
OLDER_REFERENCES = given("feedback", "nack", "ack")
FORESEEING = given("encoder.mode_decision", but=["threshold"])
MACROBLOCKS, NO_PROPAGATION = given("transport.loses"), given("decoder.propagation")
FREEZE, DAMAGED = given("decoder.concealment", "freeze"), given("decoder.damaged")
PACKET_CHANNELS = given("channel", "bernoulli", "gilbert", "plugin")
# The polyphase descriptions that are recombined by error tracking.
TRACKED = {min(given("descriptions", "polyphase"))}
GOLAY = {max(given("transport.framing", "h223"))}
OURS_ALONE = set().union(
    *map(given, ("encoder.skip_pictures", "encoder.annexes", "encoder.references")),
    *map(given, ("encoder.effort", "encoder.search", "encoder.mode_decision", "encoder.entropy")),
    given("encoder.intra_refresh", "textured") | given("encoder.sync", "rd"),
    given("encoder.rate_control"),
    given("descriptions", "residual") | DAMAGED,
    (FEEDBACK - OLDER_REFERENCES) | MACROBLOCKS | NO_PROPAGATION,
)
# No option on the left can go with any on the right, unless a third one mends that.
CONFLICTS = [
    (given("encoder.codec"), OURS_ALONE | given("transport.packets", "interleaved")),
    (given("encoder.codec", "hevc", "av1"), OLDER_REFERENCES),
    (given("encoder.codec", "av1"), given("decoder.concealment", but=["freeze"])),
    (given("encoder.codec", "av1"), given("descriptions", "threads") | TRACKED),
    (given("encoder.codec", "hevc"), given("encoder.sync", but=["none", "slices"])),
    (given("encoder.codec", "vp8", "vp9", "av1"), given("encoder.sync", but=["none"])),
    (given("encoder.codec", "vp8", "vp9", "av1"), given("encoder.intra_refresh")),
    (DESCRIPTIONS, given("encoder.skip_pictures") | FEEDBACK | MACROBLOCKS | NO_PROPAGATION),
    (given("encoder.annexes", "DJT"), given("encoder.entropy", "semi-fixed", "partitioned-vlc")),
    (given("encoder.annexes", "KR"), given("encoder.sync", but=["gob"])),
    (given("encoder.annexes", "KR"), given("descriptions", "residual")),
    (
        given("encoder.intra_period", 1),
        given("encoder.references") | given("encoder.intra_refresh"),
    ),
    (given("encoder.mode_decision", "threshold"), given("encoder.effort")),
    (given("encoder.mode_decision", "threshold"), given("feedback", "error-model")),
    (FORESEEING | given("encoder.sync", "rd"), given("descriptions", "residual") | FREEZE),
    (FORESEEING, given("feedback", "error-tracking", "error-model", "ack")),
    (given("encoder.mode_decision", "simulated"), given("feedback", "nack")),
    (given("encoder.sync", but=["gob"]), given("encoder.entropy", "reversed")),
    (given("encoder.sync", "none"), given("transport.packets", "interleaved")),
    (MACROBLOCKS, given("transport.fec") | (given("channel") - PACKET_CHANNELS) | DAMAGED),
    (PACKET_CHANNELS, given("transport.fec", but=["erasure"]) | DAMAGED),
    (PACKET_CHANNELS | MACROBLOCKS, GOLAY),
    (MACROBLOCKS | NO_PROPAGATION, FEEDBACK | FREEZE),
    (FREEZE, DAMAGED | REPLICAS),
    (DAMAGED, REPLICAS),
]
REFUSED = {tuple(sorted(pair)) for sides in CONFLICTS for pair in product(*sides)}


def accepted(options, source, folder, more=()):
    layers = {key: value for group, at in options for key, value in GROUPS[group][at].items()}
    layers.update(more)
    for channel in CHANNELS:
        sweep = json.dumps({"source": source, "channel": channel, "trials": 2} | layers)
        try:
            return sweep, plan_of(sweep, folder=folder)
        except SweepError:
            continue
    return None


def check(sweep, plan, folder):
    assert not run_plan(plan, Location.of(folder), workers=0).failures, sweep
    rows = trials_in(folder)
    parts = rows[["kbps_source", "kbps_parity", "kbps_retransmitted", "kbps_padding"]]
    assert (parts.sum(axis=1) <= rows.kbps_wire + 1e-9).all(), sweep
    if "frozen_ms" in rows:
        assert np.allclose(rows.filter(like="frozen_ms_").sum(axis=1), rows.frozen_ms), sweep
    row = rows.iloc[-1]
    found = replay(Location.of(folder), row.point, int(row.trial))
    errors = (np.array(list(found.pictures()), int) - found.source.pictures) ** 2
    assert row.mse_y == errors[:, : found.source.size.area].mean(), sweep


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    (tmp_path / "mine.py").write_text(NOTHING + COIN)
    (tmp_path / "clip_96x64_10.yuv").write_bytes(
        built_in(frames=8, skip=4, resize="96x64").pictures
    )


def test_just_these_pairs_are_refused(tmp_path):
    source = {"path": "clip_96x64_10.yuv"}
    refused = {pair for pair in PAIRS if not accepted(pair, source, tmp_path)}
    assert [[GROUPS[group][at] for group, at in pair] for pair in refused ^ REFUSED] == []


def test_every_other_pair_works(tmp_path, seed=0):
    """Each sweep starts from a pair not yet seen, and takes in as many others as it accepts."""
    choose, unseen = random.Random(seed), set(PAIRS)
    for number, pair in enumerate(choose.sample(PAIRS, len(PAIRS))):
        if pair not in unseen:
            continue
        size = f"{choose.randint(65, 90)}x{choose.randint(33, 50)}"
        source = {"path": "clip_96x64_10.yuv", "frames": choose.choice([2, 7, 8]), "resize": size}
        options = list(pair)
        if not (found := accepted(options, source, tmp_path)):
            # A library may refuse so small a picture.
            source["resize"] = None
            if not (found := accepted(options, source, tmp_path)):
                continue
        for group in choose.sample(range(len(GROUPS)), len(GROUPS)):
            gains = {
                option: sum(tuple(sorted((option, other))) in unseen for other in options)
                for option in OPTIONS
                if option[0] == group and all(other[0] != group for other in options)
            }
            best = max(gains, key=gains.get, default=None)
            if best and gains[best] and (larger := accepted([*options, best], source, tmp_path)):
                options, found = [*options, best], larger
        check(*found, tmp_path / str(number))
        unseen -= set(combinations(sorted(options), 2))
    assert unseen <= REFUSED


@pytest.mark.parametrize("seed", range(3))
def test_random_sweeps_on_tiny_clips(tmp_path, seed):
    choose, ran = random.Random(seed), 0
    while ran < 10:
        size = f"{choose.randint(1, 70)}x{choose.randint(1, 50)}"
        source = {"frames": choose.choice([1, 2, 7]), "skip": 4, "resize": size}
        if found := accepted(dict(choose.sample(OPTIONS, 6)).items(), source, tmp_path):
            check(*found, tmp_path / str(ran := ran + 1))


NETWORKS = [
    {"delay": "0ms"},
    {"delay": "70ms", "jitter": "30ms", "reorder": True, "return_loss": 0.3},
    {"delay": "20ms", "capacity": "150k", "queue": "8 packets"},
    {"delay": "20ms", "capacity": [["0s", "2M"], ["0.2s", 0], ["0.5s", "1M"]], "queue": "20kB"},
]
RECOVERIES = ["nack", "ack", {"kind": "webrtc", "recovery": "reference"}]
FOR_CALLS = [
    *each("feedback", "retransmit", "keyframe", "srt", "nack", "ack"),
    {"feedback": {"kind": "webrtc", "keyframe_timeout": "150ms", "max_missing": 5}},
    {"feedback": {"kind": "keyframe", "live": True}},
    {"encoder.codec": "vp8", "encoder.temporal_layers": 3, "feedback": "keyframe"},
    {"transport.fec": {"kind": "xor", "n": 5, "k": 3, "format": "ulpfec"}},
    *each("transport.framing", "rtp-payload", "srt"),
]
FOR_ADAPTIVE_CALLS = [
    *each("feedback", "retransmit", "keyframe", "webrtc"),
    *each("feedback", *RECOVERIES),
    *each("encoder.temporal_layers", 2, 3),
    *each("transport.fec", {"kind": "xor", "n": 5, "k": 3, "timeout": "90ms"}),
    *each("transport.framing", "rtp-payload"),
    *each("network.competing", ["tcp", "video"], [{"kind": "constant", "rate": "90k"}]),
    {"network.aqm": "codel"},
    {"network.pacing": 2.5},
    {"congestion.min": "10k", "congestion.max": "20k"},
    {"congestion.degrade": "none"},
    # Such a call starts at a smaller size.
    {"source.resize": "434x250", "congestion.start": "100k"},
]


def any_call(choose):
    return choose.choice(["0.1s", "0.7s", "1.5s"]), choose.sample(FOR_CALLS, 2), 4


def adaptive_call(choose):
    sender = {"congestion": "gcc", "encoder.codec": choose.choice(["h264", "vp8", "vp9", "av1"])}
    return choose.choice(["0.1s", "1.5s", "9s"]), [sender, *choose.sample(FOR_ADAPTIVE_CALLS, 3)], 3


def recovering_call(choose):
    sender = {"encoder.codec": choose.choice(["h264", "vp8", "vp9"])}
    sender["feedback"] = choose.choice(RECOVERIES)
    return choose.choice(["0.1s", "1.5s", "4s"]), [choose.choice(FOR_CALLS), sender], 3


@pytest.mark.parametrize("draw", [any_call, adaptive_call, recovering_call])
@pytest.mark.parametrize("seed", range(3))
def test_random_calls(tmp_path, seed, draw):
    choose, ran = random.Random(seed), 0
    while ran < 20:
        duration, layers, options = draw(choose)
        source = {"path": "clip_96x64_10.yuv", "duration": duration}
        call = {"network": choose.choice(NETWORKS), "playout": "wait"}
        call |= choose.choice([{}, {"playout": {"kind": "deadline", "latency": "250ms"}}])
        for layer in layers:
            call |= layer
        if found := accepted(dict(choose.sample(OPTIONS, options)).items(), source, tmp_path, call):
            check(*found, tmp_path / str(ran := ran + 1))
