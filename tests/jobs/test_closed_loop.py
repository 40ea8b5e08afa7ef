"""The one closed loop, against the batches of the open loop."""

import numpy as np
import pytest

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


def test_a_call_whose_descriptions_are_all_withheld_sends_nothing():
    changes = "descriptions={kind: temporal, drop: [0, 1]}", "network.delay=5ms", DEADLINE
    row = rows_of(*changes, trials=range(2)).iloc[1]
    assert (row.kbps_wire, row.shown_per_second, row.frozen_pictures) == (0, 0, 40)
