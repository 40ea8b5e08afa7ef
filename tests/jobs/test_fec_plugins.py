"""A user's own packet code: against the built-in codes, plain elimination, and nonsense."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from channel.network.transmissions import ARRIVES
from channel.transmission import Transmission
from jobs.base.errors import PluginError, SweepError
from jobs.trials.pipeline import Pipeline
from tests.jobs.test_calls import CALL, DEADLINE, ROUGH, rows_of, set_up
from tests.support.sweeps import plan_of, run_here, trials_in

slow = pytest.mark.slow

BLOCKS = """
class Fec:
    def __init__(self, n, k, deals):
        self.n, self.k, self.deals = n, k, deals
        self.oldest = self.end = 0

    def on_packet(self, packet):
        self.end = packet.number + 1
        if self.end - self.oldest == self.k:
            return self.on_flush()

    def on_flush(self):
        block, self.oldest = range(self.oldest, self.end), self.end
        count = -(-len(block) * (self.n - self.k) // self.k)
        return [block[index::count] if self.deals else block for index in range(count)]
"""
TWINS = {
    "xor": ("{kind: xor, n: 8, k: 6}", "n: 8, k: 6, deals: true, combination: xor"),
    "erasure": ("{kind: erasure, n: 7, k: 5}", "n: 7, k: 5, deals: false"),
}
RANDOM = """
import numpy as np

class Fec:
    def __init__(self):
        self.random = np.random.default_rng(5)
        self.oldest, self.covers = 0, []
        Fec.last = self

    def on_packet(self, packet):
        self.oldest = max(packet.number - 30, self.oldest)
        open_ones = np.arange(self.oldest, packet.number + 1)
        covers = [
            self.random.permutation(open_ones)[: self.random.integers(1, 20)]
            for _ in range(self.random.poisson(0.6) + 300 * (packet.number == 50))
        ]
        self.covers += [(packet.number, cover) for cover in covers]
        return covers
"""
LISTENING = """
class Fec:
    def __init__(self):
        self.packets, self.reports, self.known = [], [], {}
        Fec.last = self

    def on_report(self, report, now_ms):
        self.reports.append((now_ms, report))

    def on_picture(self, packets):
        self.packets += packets
        self.known[packets[0].picture] = len(self.reports)
        return [[packets[0].number]]
"""
FOLLOWING = """
class Fec:
    def __init__(self, before, after):
        self.share, self.after = before, after

    def on_report(self, report, now_ms):
        self.share = self.after

    def on_picture(self, packets):
        return [[each.number for each in packets]] * round(self.share * len(packets))
"""
KEYS_ONLY = """
class Fec:
    def on_packet(self, packet):
        return [[packet.number]] * (2 * packet.is_key + (packet.temporal_layer == 1))
"""
AT_A_RATE = "encoder={codec: vp8, qp: null}", "transport={bitrate: 200k, mtu: 200}"
CONTROLLED = "encoder={codec: vp8, qp: null}", "network={delay: 20ms}", "congestion=gcc"


@pytest.fixture
def own(tmp_path):
    """Writes a plug-in, and returns the assignment that selects it."""

    def write(source, options=""):
        (tmp_path / "mine.py").write_text(source)
        return f"transport.fec={{kind: plugin, path: {tmp_path}/mine.py, {options}}}"

    return write


@pytest.mark.parametrize("code", TWINS)
@pytest.mark.parametrize(
    "system",
    [
        (),
        ("channel={kind: bsc, ber: 3e-4}",),
        ("encoder.qp=null", "transport.bitrate=150k"),
        AT_A_RATE,
        (ROUGH, DEADLINE),
        (ROUGH, "encoder={qp: null, bitrate: 12k, skip_pictures: true}", "source.resize=176x144"),
        (ROUGH, "feedback=keyframe", "transport.protect_first=3"),
        pytest.param((ROUGH, "feedback=retransmit", *AT_A_RATE), marks=slow),
        pytest.param((ROUGH, DEADLINE, "transport.framing=rtp-ts"), marks=slow),
        pytest.param(CONTROLLED, marks=slow),
    ],
)
def test_a_plugin_that_restates_a_code_gives_its_rows(own, code, system):
    built_in, options = TWINS[code]
    mine, ours = (
        rows_of("channel.loss=0.2", *system, fec, trials=range(4))
        for fec in (own(BLOCKS, options), f"transport.fec={built_in}")
    )
    assert (ours.packets_lost + ours.kbps_retransmitted).any() and ours.kbps_parity.all()
    assert_frame_equal(mine, ours, check_exact=True)


@slow
@pytest.mark.parametrize("system", [(), CONTROLLED])
def test_and_its_predictions(own, tmp_path, system):
    built_in, options = TWINS["xor"]
    tables = []
    for name, fec in (("mine", own(BLOCKS, options)), ("ours", f"transport.fec={built_in}")):
        run_here(CALL, tmp_path / name, *system, fec, "trials=4", "predictions=20")
        rows = pd.read_parquet(tmp_path / name / "predictions")
        tables.append(rows.sort_values("trial", ignore_index=True)[["psnr_y", "kbps_parity"]])
    assert len(tables[0]) >= 20
    assert_frame_equal(*tables)


def determined(equations, modulus):
    """Returns which unknowns the rows determine, by Gauss-Jordan elimination."""
    rows, rank = equations % modulus, 0
    for column in range(rows.shape[1]):
        if len(found := rank + np.flatnonzero(rows[rank:, column])):
            pivot = rows[found[0]] * pow(int(rows[found[0], column]), -1, modulus) % modulus
            rows[found[0]] = rows[rank]
            rows = (rows - np.outer(rows[:, column], pivot)) % modulus
            rows[rank], rank = pivot, rank + 1
    return (rows[np.count_nonzero(rows, axis=1) == 1] != 0).any(axis=0)


def left_lost(covers, lost, modulus):
    """Returns which video packets stay lost. `lost` is in the order sent, parity included."""
    places = np.array([after for after, _ in covers]) + np.arange(1, len(covers) + 1)
    left = np.delete(lost, places)
    equations = np.zeros((len(covers), len(left)), np.int64)
    for row, (_, cover) in enumerate(covers):
        equations[row, cover] = np.random.default_rng(row).integers(1, modulus, len(cover))
    left[left] = ~determined(equations[~lost[places]][:, left], modulus)
    return left


@pytest.mark.parametrize(("combination", "modulus"), [("xor", 2), ("ideal", 1_000_000_007)])
def test_random_covers_restore_what_elimination_says(own, combination, modulus):
    fec = own(RANDOM, f"combination: {combination}")
    link = "transport.protect_first=0", "channel.loss=0.35", "network.delay=1ms"
    point, encoding, clip = set_up(fec, *link, "playout.latency=10s")
    loop = Pipeline(point, encoding, clip).closed_loop
    for trial in range(5):
        [call] = loop.run(trial).paths
        covers = point.settings.transport.fec.entry.last.covers
        lost = point.channel.losses(point.random(trial), len(call.packets))
        expected = left_lost(covers, lost, modulus)
        is_video = ~call.headers.packets["is_parity"]
        assert 0 < expected.sum() < lost[is_video].sum()
        assert np.array_equal(~call.packets["is_received"][is_video], expected)
        untimed = Transmission(point.settings.transport, encoding.bitstream.sizes)
        assert np.array_equal(~untimed.after_losses(lost[None]).arrived[0], expected)


def test_it_is_told_of_its_packets_and_of_the_reports_that_have_arrived(own):
    layers = "encoder={codec: vp8, temporal_layers: 3, intra_period: 16}"
    link = "network={delay: 30ms, return_loss: 0.2}", "channel.loss=0.2", "feedback=retransmit"
    point, encoding, clip = set_up(own(LISTENING), layers, *link, "transport.mtu=100")
    [call] = Pipeline(point, encoding, clip).closed_loop.run(0).paths
    told = point.settings.transport.fec.entry.last
    video = call.headers.packets[~call.headers.packets["is_parity"]]
    assert told.packets == [
        (number, size, picture, picture % 16 == 0, (0, 2, 1, 2)[picture % 4])
        for number, (size, picture) in enumerate(video[["wire_bytes", "picture"]].tolist())
    ]
    copies, headers = call.transmissions, call.headers.packets[call.transmissions["packet"]]
    numbers = np.where(headers["is_parity"], -1, headers["symbol"])
    truth = set(zip(numbers, copies["fate"] != ARRIVES, copies["sent_ns"] / 1e6, strict=True))
    for now_ms, report in told.reports:
        assert set(zip(report.number, report.is_lost, report.sent_ms, strict=True)) <= truth
        assert np.array_equal(report.arrival_ms <= now_ms - 30, ~report.is_lost)
    assert 0.5 * len(copies) < sum(len(each.number) for _, each in told.reports) < len(copies)
    times = np.array([now_ms for now_ms, _ in told.reports])
    assert all(count == (times <= 40 * picture).sum() for picture, count in told.known.items())


@pytest.mark.parametrize(
    ("source", "options", "system"),
    [
        (KEYS_ONLY, "", ("encoder.intra_period=20", "encoder.temporal_layers=2")),
        pytest.param(FOLLOWING, "before: 0, after: 2", ("network.delay=20ms",), marks=slow),
        pytest.param(FOLLOWING, "before: 1, after: 0.25", ("network.delay=20ms",), marks=slow),
    ],
    ids=["keys", "rising", "falling"],
)
def test_its_parity_comes_out_of_the_rate(own, source, options, system):
    changes = *AT_A_RATE, "transport.bitrate=400k", "source.duration=6s", own(source, options)
    rows = rows_of(*changes, *system, trials=range(2))
    assert rows.kbps_wire.mean() == pytest.approx(400, rel=0.02) and rows.kbps_parity.min() > 60


@pytest.mark.parametrize("system", [(), ("network.delay=20ms",)])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return [[packet.number + 1]]", "line 2: on_packet covers packet 1, and only 0 to 0"),
        ("return [[2**70]]", "line 2: on_packet covers packet 118"),
        ("return [[-1]]", "line 2: on_packet covers packet -1"),
        ("return [[0, 0]]", "line 2: on_packet has packet 0 twice"),
        ("return [[]]", "line 2: on_packet returns a cover with no packets"),
        ("return [[0.0]]", "line 2: on_packet covers 0.0, which is no packet number"),
        ("return [[False]]", "line 2: on_packet covers False"),
        ("return [0]", "line 2: .* It has 0 in place of a list"),
        ("return 'ab'", "line 2: .* It has 'ab' in place of a list"),
        ("return [[0]]", "line 2: on_packet covers packet 0, and the oldest that it may is"),
        ("while True: yield [0]", "line 2: on_packet sends too much parity"),
        ("self.oldest = 5", "line 2: oldest must be a whole number from 0 to 1"),
        ("return 1 / 0", "line 3: ZeroDivisionError"),
    ],
)
def test_nonsense_names_its_line(own, system, body, message):
    fec = own(f"class Fec:\n    def on_packet(self, packet):\n        {body}\n")
    with pytest.raises(PluginError, match=f"mine.py, {message}"):
        rows_of(fec, *system, "source.duration=0.2s", trials=range(1))


def test_reach_has_a_limit(own):
    source = "class Fec:\n    oldest = 0\n    def on_packet(self, packet):\n        return [[0]]"
    point, *_ = set_up(own(source), "transport.protect_first=0")
    assert Transmission(point.settings.transport, [[(80,)]] * 1025).packets == 2050
    with pytest.raises(PluginError, match="covers packet 0, and the oldest that it may is 1"):
        Transmission(point.settings.transport, [[(80,)]] * 1026)


@pytest.mark.parametrize("system", [(), AT_A_RATE, (*AT_A_RATE, ROUGH, "feedback=retransmit")])
def test_a_failure_spares_the_other_points(own, tmp_path, system):
    fec = own("class Fec:\n    def on_packet(self, packet):\n        return [[-1]]\n")
    schemes = f"schemes={{plain: {{}}, mine: {{{fec.replace('=', ': ')}}}}}"
    result = run_here(CALL, tmp_path / "out", *system, schemes, "trials=2")
    assert list(trials_in(tmp_path / "out").scheme) == ["plain"] * 2
    [failure] = result.failures
    assert "mine.py, line 2: on_packet covers packet -1" in failure.cause


def test_an_encoding_at_a_rate_follows_the_source(own):
    names = {
        plan_of(CALL, *AT_A_RATE, own(KEYS_ONLY.replace("2", count))).points[0].recipe.name
        for count in "23"
    }
    assert len(names) == 2


@pytest.mark.parametrize(
    ("source", "changes", "message"),
    [
        (LISTENING, [], "line 7: on_report needs .* network"),
        ("class Fec:\n    def protect(self): pass", [], "line 2: .* the method on_packet"),
        (KEYS_ONLY, ["transport.flush=true"], "transport.flush acts on"),
        (KEYS_ONLY, ["transport.interleave=2"], "transport.interleave acts on"),
        (KEYS_ONLY, ["transport.fec.timeout=9ms"], "unexpected keyword argument 'timeout'"),
        (KEYS_ONLY, ["channel={kind: bsc, ber: 0}", "feedback=nack"], "plugin cannot work with"),
    ],
    ids=range(6),
)
def test_what_cannot_act_is_refused(own, source, changes, message):
    with pytest.raises(SweepError, match=message):
        plan_of(CALL, own(source), *changes)
