"""A user's congestion controller: against `nada`, the call's own record, and AlphaRTC's rules."""

import json

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from channel.network.rules import NEVER
from jobs.base.errors import PluginError
from tests.support import plain_nada
from tests.support.controlled import record_under, rows_under

CLEAN = {"channel.loss": 0, "network.capacity": "10M"}
ADAPTIVE_FEC = {"transport.fec": {"kind": "erasure", "overhead": "adaptive"}}
LARGE = {"source.resize": "640x360", "source.duration": "1s", "source.frames": 15}
either_way = pytest.mark.parametrize("is_predicted", [False, True])


def answering(answer):
    return lambda report, now_ms: answer


@either_way
@pytest.mark.parametrize(
    "changes",
    [
        {"channel.loss": 0.002},
        {"network.competing": ["video", "tcp"], "network.jitter": "9ms", "network.reorder": True},
    ],
)
@pytest.mark.slow
def test_a_restated_nada_gives_its_rows(changes, is_predicted):
    built_in = rows_under(None, changes, is_predicted)
    assert built_in["kbps_target"].nunique() == 2
    restated = rows_under(plain_nada.__file__, changes, is_predicted)
    assert_frame_equal(restated, built_in, check_exact=True)


def test_it_is_told_what_was_sent_and_only_what_has_come_back(tmp_path):
    log = str(tmp_path / "log")

    class Listening:
        def on_sent(self, report, now_ms):
            self.on_report(report, now_ms, "sent")

        def on_report(self, report, now_ms, event="report"):
            traits = report.sequence, report.sent_ms, report.arrival_ms, report.size_bytes
            with open(log, "a") as file:  # noqa: PTH123
                for packet in np.column_stack([*traits, report.is_lost]):
                    print(event, now_ms, *packet, file=file)

    copies = record_under(Listening).paths[0].transmissions
    copies = copies[copies["sequence"] >= 0]
    lines = [line.split() for line in (tmp_path / "log").read_text().splitlines()]
    sent, told = (
        np.array([rest for event, *rest in lines if event == kind], float).T
        for kind in ("sent", "report")
    )
    assert np.array_equal(sent[0], copies["sent_ns"] / 1e6)
    assert np.isnan(sent[3]).all() and not sent[5].any()
    now_ms, sequence, sent_ms, arrival_ms, size, is_lost = told
    true = copies[sequence.astype(int)]
    assert np.array_equal(sent_ms, true["sent_ns"] / 1e6)
    assert np.array_equal(size, true["wire_bytes"])
    assert is_lost.any() and np.array_equal(is_lost, true["arrival_ns"] == NEVER)
    arrived = is_lost == 0
    assert np.array_equal(arrival_ms[arrived], true["arrival_ns"][arrived] / 1e6)
    assert (now_ms - arrival_ms)[arrived].min() >= 30


def test_ticks_padding_pacing_and_probes_act(tmp_path):
    class Scripted:
        probed = ()

        def on_sent(self, report, now_ms):
            if report.probe[0] == 0:
                self.probed += (report.sequence[0],)
                np.save(tmp_path / "probe.npy", self.probed)

        def on_tick(self, report, now_ms):
            return {
                0: {"bitrate": 50e3, "tick_ms": 1000},
                1000: {"probes": [(2e6, 5, 6000)], "tick_ms": 2000},
                2000: {"pacing_bitrate": 1e6, "padding_bitrate": 400e3, "tick_ms": 3000},
                3000: {"bitrate": 1e9, "padding_bitrate": 0},
            }[now_ms]

    path = record_under(Scripted, CLEAN).paths[0]
    copies = path.transmissions
    probe = copies[np.isin(copies["sequence"], np.load(tmp_path / "probe.npy"))]
    seconds = np.ptp(probe["sent_ns"]) / 1e9
    assert 8 * probe["wire_bytes"].sum() / seconds == pytest.approx(2e6, rel=0.15)
    third = copies["sent_ns"] // 10**9 == 2
    assert 8 * copies["wire_bytes"][third].sum() == pytest.approx(400e3, rel=0.03)
    assert set(path.target_bitrates[:44]) == {50e3} and set(path.target_bitrates[46:]) == {300e3}


@either_way
def test_it_sets_the_parity(is_predicted):
    class Protecting:
        def on_tick(self, report, now_ms):
            return {"parity_share": 0} if now_ms else {"parity_share": 0.5, "tick_ms": 1990}

    packets = record_under(Protecting, ADAPTIVE_FEC, is_predicted).paths[0].headers.packets
    parity = np.bincount(packets["picture"], packets["is_parity"])
    video = np.bincount(packets["picture"], ~packets["is_parity"])
    assert np.array_equal(parity[:30], np.ceil(video[:30] / 2)) and not parity[30:].any()


@pytest.mark.parametrize("is_predicted", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_it_sets_the_size(is_predicted):
    class Resizing:
        def on_tick(self, report, now_ms):
            height = {0: 1080, 300: 300, 630: 1}[now_ms]
            return {"height": height, "tick_ms": {0: 300, 300: 630}.get(now_ms)}

    heights = record_under(Resizing, LARGE, is_predicted).adapted.heights
    assert list(heights) == [360] * 5 + [270] * 5 + [180] * 5


def test_its_randomness_is_the_trials():
    def drawing(report, now_ms, spread):
        return 100e3 + spread * report.random.random()

    first, again = (rows_under(drawing, {"congestion.spread": 1e5}) for _ in range(2))
    assert_frame_equal(first, again)
    assert first["kbps_target"].between(135, 165).all()


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (float("nan"), "nan as bitrate"),
        (-1, "-1 as bitrate"),
        (800, "at most 800, but they are in bit/s"),
        ("1M", "'1M' as bitrate"),
        (True, "True as bitrate"),
        (np.ones(2), "as bitrate"),
        ({"pacing_bitrate": 0}, "0 as pacing_bitrate"),
        ({"rate": 1e5}, "the key 'rate'"),
        ({"tick_ms": 0}, "must be after now_ms"),
        ({"tick_ms": 1e9}, "no method on_tick"),
        ({"probes": [1e6]}, "as probes"),
        ({"parity_share": 0.1}, "overhead: adaptive"),
        ({"height": 180}, "degrade is none"),
    ],
)
def test_nonsense_is_a_fault_at_the_users_line(answer, complaint):
    control = answering(answer)
    place = f"test_controller_plugins.py, line {control.__code__.co_firstlineno}: "
    with pytest.raises(PluginError, match=f"{place}.*{complaint}"):
        rows_under(control, {"congestion.degrade": "none"})


@either_way
def test_an_exception_passes_through_the_loop(tmp_path, is_predicted):
    file = tmp_path / "mine.py"
    file.write_text("class Controller:\n    def on_report(self, report, now_ms):\n        1 / 0\n")
    with pytest.raises(PluginError, match=r"mine\.py, line 3: ZeroDivisionError"):
        rows_under(str(file), None, is_predicted)
    file.write_text("class Controller:\n    def on_report(s, r, t): ...\n    def ontick(s): ...\n")
    with pytest.raises(PluginError, match=r"ontick would never be called\. Did you mean on_tick"):
        rows_under(str(file))
    file.write_text("class Controller:\n    def report(self, report, now_ms): ...\n")
    with pytest.raises(PluginError, match="needs the method on_report"):
        rows_under(str(file))


ESTIMATOR = """
import json
import numpy as np

class Estimator(object):
    def __init__(self):
        self.answers = 0

    def report_states(self, stats: dict):
        print(json.dumps(stats))

    def get_estimated_bandwidth(self) -> int:
        print("null")
        self.answers += 1
        return np.array([100_000 + self.answers])
"""


def test_an_estimator_for_alphartc(tmp_path, capsys):
    file = tmp_path / "BandwidthEstimator.py"
    file.write_text(ESTIMATOR)
    path = record_under(str(file), {"network.jitter": "9ms", "network.reorder": True}).paths[0]
    told = list(map(json.loads, capsys.readouterr().out.splitlines()))
    copies = path.transmissions[path.transmissions["sequence"] >= 0]
    arrived = np.sort(copies[copies["arrival_ns"] != NEVER], order="arrival_ns")
    packets = list(filter(None, told))
    assert len(packets) > 0.95 * len(arrived)
    for stats, copy in zip(packets, arrived, strict=False):
        assert stats == {
            "send_time_ms": copy["sent_ns"] // 10**6,
            "arrival_time_ms": copy["arrival_ns"] // 10**6,
            "payload_type": 125,
            "sequence_number": copy["sequence"],
            "ssrc": 1,
            "padding_length": 0,
            "header_length": 12,
            "payload_size": copy["wire_bytes"] - 40,
        }
    asked_ms = [told[n - 1]["arrival_time_ms"] for n, each in enumerate(told) if not each]
    assert np.diff(asked_ms).min() > 200 and np.median(np.diff(asked_ms)) < 250
    assert set(path.target_bitrates) >= set(range(100_000, 100_015))
