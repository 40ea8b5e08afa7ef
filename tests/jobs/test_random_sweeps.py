"""Random systems, end to end: each is refused at once, or its rows equal their replays."""

import json
import random

import numpy as np
import pytest

from jobs.errors import SweepError
from jobs.location import Location
from jobs.replay import replay
from jobs.run import run_plan
from tests.support.sweeps import plan_of, trials_in

# A key is left at its default half the time.
CHOICES = {
    "encoder.annexes": [list("DJT"), list("FIS"), list("KR"), list("FK")],
    "encoder.references": [1, 3],
    "encoder.intra_period": [0, 3, 1],
    "encoder.intra_refresh": ["none", "textured"],
    "encoder.mode_decision": [
        *("threshold", "mean-pixel", "one-step", "propagated", "error-model", "rope"),
        {"kind": "simulated", "decoders": 3},
    ],
    "encoder.sync": [
        "none",
        "rd",
        {"kind": "bits", "every": 60},
        {"kind": "macroblocks", "every": 1},
    ],
    "encoder.entropy": ["reversed", "partitioned", "semi-fixed", "erec"],
    "descriptions": [
        *("temporal", "spatial", "residual", "threads"),
        {"kind": "polyphase", "recombine": "error-tracking", "paths": "shared"},
        {"kind": "polyphase", "recombine": "distortion-map", "drop": [0]},
    ],
    "transport.packets": ["picture", "interleaved"],
    "transport.framing": ["h223", "none"],
    "transport.mtu": [50, 200],
    "transport.protect_first": [0, 2, 99],
    "transport.fec": [
        *("bch", "rcpc"),
        {"kind": "erasure", "n": 4, "k": 3},
        {"kind": "reed-solomon", "n": 20, "k": 18},
    ],
    "decoder.concealment": ["none", "copy", "bm-mfi"],
    "decoder.damaged": ["decode", "discard"],
    "feedback": [
        *("keyframe", "error-tracking", "error-model", "nack"),
        {"kind": "ack", "delay": 2, "loss": 0.4},
        {"kind": "retransmit", "delay": 1, "deadline": 9},
    ],
}
CHANNELS = [
    {"kind": "bernoulli", "loss": 1},
    {"kind": "gilbert", "loss": 0.3, "burst": 2},
    {"kind": "bsc", "ber": 3e-3},
    {"kind": "bsc", "ber": 0.5},
    {"kind": "gilbert-elliott", "ber": 0.01, "burst": 20},
    {"kind": "rayleigh", "ebn0": 12},
]
RATES = [
    {"encoder.qp": 12},
    {"transport.bitrate": 400_000},
    {"encoder.bitrate": 9000, "encoder.skip_pictures": True},
]


def random_sweep(choose):
    size = f"{choose.randint(1, 70)}x{choose.randint(1, 50)}"
    sweep = {key: choose.choice(values) for key, values in CHOICES.items() if choose.random() < 0.5}
    if "transport.fec" in sweep:
        sweep["transport.interleave"] = choose.choice([1, 3])
    source = {"frames": choose.choice([1, 2, 7, 8]), "skip": 4, "resize": size}
    rest = {"source": source, "channel": choose.choice(CHANNELS), "trials": 3}
    return json.dumps(sweep | rest | choose.choice(RATES))


@pytest.mark.parametrize("seed", range(3))
def test_random_sweeps(tmp_path, seed, count=40):
    choose, ran = random.Random(seed), 0
    for number in range(count):
        sweep, folder = random_sweep(choose), Location.of(tmp_path / str(number))
        try:
            plan = plan_of(sweep)
        except SweepError:
            continue
        assert not run_plan(plan, folder, workers=0).failures, sweep
        row = trials_in(tmp_path / str(number)).iloc[-1]
        found = replay(folder, row.point, int(row.trial))
        errors = (np.array(list(found.pictures()), int) - found.source.pictures) ** 2
        assert row.mse_y == errors[:, : found.source.size.area].mean(), sweep
        ran += 1
    assert ran > count / 8
