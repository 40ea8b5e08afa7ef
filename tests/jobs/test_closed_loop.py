"""The one closed loop: against the batches of the open loop, and under a controller."""

import numpy as np
import pytest

from channel.endpoints.rules import Targets
from channel.network.rules import NEVER
from jobs.trials.pipeline import Pipeline
from tests.jobs.test_calls import DEADLINE, ERASURE, rows_of, set_up

BITS = "channel={kind: bsc, ber: 4e-4}"
DECODE = "decoder.damaged=decode"
FREEZE = "decoder.concealment=freeze", "encoder.intra_period=6"


@pytest.mark.parametrize(
    "changes",
    [
        [],
        [*FREEZE, "transport.protect_first=0"],
        [*FREEZE, "encoder={qp: null, bitrate: 9k, skip_pictures: true}"],
        ["encoder.codec=h264", "transport={packets: picture, mtu: 100}", *FREEZE],
        [ERASURE, "transport={interleave: 3, packets: interleaved}", "channel.loss=0.2"],
        ["transport={fec: {kind: xor, n: 6, k: 4}, flush: true, protect_first: 3}"],
        ["descriptions={kind: polyphase, recombine: distortion-map, drop: [3]}"],
        ["descriptions={kind: threads, paths: shared}", ERASURE, *FREEZE],
        [BITS, "transport.framing=h223"],
        [BITS, DECODE, "transport={framing: h223, mtu: 30}", ERASURE],
        [BITS, DECODE, "transport.framing=none", "descriptions=temporal"],
        *(
            pytest.param(each, marks=pytest.mark.slow)
            for each in (
                ["channel={kind: bsc, ber: 0.02}", DECODE, "transport={fec: bch, interleave: 4}"],
                ["channel=ideal", "transport={fec: bch, flush: true}"],
                [
                    "channel={kind: bsc, ber: 0.03}",
                    DECODE,
                    "transport={framing: none, fec: {kind: rcpc, rate: 8/12}, flush: true}",
                    "encoder.entropy=partitioned",
                ],
            )
        ),
    ],
    ids=str,
)
def test_a_batch_gives_what_the_closed_loop_does(changes):
    pipeline = Pipeline(*set_up(*changes))
    batch = pipeline.run(range(10))
    calls = pipeline.call_scorer.score(map(pipeline.closed_loop.run, range(10)))
    assert batch.columns.keys() == calls.columns.keys()
    for name, values in batch.columns.items():
        np.testing.assert_array_equal(calls.columns[name], values, name)
    expected = pipeline.scorer.clean.records.repeat(10, axis=0)
    if "channel=ideal" not in changes:
        expected[batch.may_differ] = batch.scores.records
    assert (calls.scores.records == expected).all()


class Steps:
    """Changes its targets at 3 s."""

    def __init__(self, before, after):
        self.targets = before, after

    def update(self, report):
        return self.targets[report.now_ns >= 3e9]


def bits_by_second(record, is_wanted):
    copies = record.paths[0].transmissions
    copies = copies[is_wanted(record.paths[0].headers.packets[copies["packet"]])]
    return 8 * np.bincount(copies["sent_ns"] // 10**9, copies["wire_bytes"], minlength=6)


LIVE = "source.duration=6s", "network.delay=20ms", "transport={framing: none, mtu: 100}"


@pytest.mark.parametrize("codec", ["h263", "h264", "vp8", "vp9"])
def test_a_controller_moves_the_encoders_rate_and_the_call_is_scored_as_it_was_seen(codec):
    encoder = f"encoder={{codec: {codec}, qp: null, bitrate: 60k}}"
    point, encoding, clip = set_up(*LIVE, encoder, "feedback=keyframe", "channel.loss=0.004")
    pipeline = Pipeline(point, encoding, clip)
    record = pipeline.closed_loop.run(0, Steps(Targets(60e3), Targets(180e3)))
    bits = bits_by_second(record, lambda packets: packets["segments"] > 0)
    assert [bits[1:3].mean(), bits[4:6].mean()] == pytest.approx([60e3, 180e3], rel=0.2)
    assert (record.shown_ns == NEVER).any()
    shown = np.array([each.pixels for each in pipeline.call_scorer.view(record).pictures], int)
    errors = pipeline.call_scorer.score([record]).scores.errors[0].sum(axis=1)
    assert (errors == ((shown - np.array(list(clip.pictures))) ** 2).sum(axis=1)).all()


def test_a_controller_changes_the_parity():
    fec = "transport={fec: {kind: erasure, n: 11, k: 10}, flush: true}"
    point, encoding, clip = set_up("source.duration=6s", "network.delay=20ms", fec)
    steps = Steps(Targets(parity=0), Targets(parity=0.3))
    [path] = Pipeline(point, encoding, clip).closed_loop.run(0, steps).paths
    packets = path.headers.packets
    parity = np.bincount(packets["picture"][packets["is_parity"]], minlength=150)
    # The first report comes at 70 ms, and the first after the step at 3020.
    video = path.headers.pictures["video_packets"]
    assert parity.tolist() == [1] * 2 + [0] * 74 + np.ceil(0.3 * video[76:]).tolist()


def test_a_controller_that_changes_nothing_changes_no_score():
    pipeline = Pipeline(*set_up("network.delay=20ms", "feedback=retransmit"))
    steered, plain = (
        pipeline.call_scorer.score([pipeline.closed_loop.run(3, controller)])
        for controller in (Steps(Targets(), Targets()), None)
    )
    assert plain.columns["packets_retransmitted"][0] > 0
    assert (steered.scores.records == plain.scores.records).all()


def test_a_call_whose_descriptions_are_all_withheld_sends_nothing():
    changes = "descriptions={kind: temporal, drop: [0, 1]}", "network.delay=5ms", DEADLINE
    row = rows_of(*changes, trials=range(2)).iloc[1]
    assert (row.kbps_wire, row.shown_per_second, row.frozen_pictures) == (0, 0, 40)
