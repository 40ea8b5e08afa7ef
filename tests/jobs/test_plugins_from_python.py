"""A function or class of a notebook or script as a plug-in: its identity, its faults and trust."""

import inspect
import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

import simctl
from codec.base.cache import cache_folder
from jobs.analysis.copying import copy_results
from jobs.base.errors import SweepError
from jobs.base.location import Location
from simctl.sweeps import plan_for
from tests.support.sweeps import simctl as command

SWEEP = {"source": {"path": "carphone", "frames": 8, "skip": 3}, "trials": 6}
# As in a notebook: there is no file, and the plug-in leans on other names of its cell.
CELL = """
import functools
import numba
import numpy as np
import simctl
from helpers import coin
{gap}
class Model:
    weights = np.array([0.1, {weight}])
    def loss(self):
        return sum(each for each in self.weights)

@functools.cache
def model():
    return Model()

@numba.njit
def doubled(loss):
    return 2 * loss

def bursts(random, packets):
    return coin(random, packets, doubled(model().loss()) / 2)

sweep = dict(source=dict(path="carphone", frames=8, skip=3), trials=6, channel=bursts)
print(simctl.run(sweep, "out", workers={workers}, report=False).trials.psnr_y.tolist())
"""


def run(folder, **keys):
    return simctl.run(SWEEP | keys, folder, workers=0, report=False, progress=False)


def coin(loss):
    return lambda random, packets: random.random(packets) < loss


def test_functions_closures_and_objects_give_the_built_in_rows(tmp_path):
    class Coin:
        def __call__(self, random, packets, loss):
            return random.random(packets) < loss

    schemes = {
        "built in": {"channel": {"kind": "bernoulli", "loss": 0.25}},
        "closure": {"channel": coin(0.25)},
        "partial": {"channel": partial(Coin(), loss=0.25)},
        "options": {"channel": {"kind": "plugin", "path": Coin(), "loss": 0.25}},
    }
    rows = run(tmp_path, schemes=schemes).trials.pivot(index="trial", columns="scheme").psnr_y
    assert (rows.nunique(axis=1) == 1).all() and rows.shape == (6, 4)


def test_what_it_refers_to_is_part_of_the_point():
    def point(plugin):
        return plan_for(SWEEP | {"channel": plugin}).points[0].id

    assert point(coin(0.25)) == point(coin(0.25)) != point(coin(0.5))


def test_a_fault_names_the_line_that_the_user_wrote(tmp_path):
    def broken(random, packets):
        return [random.nosuch for _ in range(packets)]

    line = inspect.getsourcelines(broken)[1]
    with pytest.raises(
        simctl.Error, match=rf"{__file__}, line {line + 1}: Attr.*\n.*random.nosuch"
    ):
        run(tmp_path, schemes={"sound": {}, "mine": {"channel": broken}})
    assert simctl.load(tmp_path).summary.scheme.tolist() == ["sound"]


def test_a_concealment_that_keeps_state_fails_its_point(tmp_path):
    calls = []

    def brightening(picture, previous, lost, vectors):
        calls.append(None)
        picture[0][:] = len(calls) % 256

    line = inspect.getsourcelines(brightening)[1]
    with pytest.raises(simctl.Error, match=f"line {line}: it answers differently"):
        run(tmp_path, channel=coin(0.3), decoder={"concealment": brightening})
    assert not calls and simctl.load(tmp_path).trials.empty


def test_what_cannot_be_sent_is_refused_by_name(tmp_path):
    lock = threading.Lock()

    def locked(random, packets):
        with lock:
            return np.zeros(packets)

    with pytest.raises(simctl.Error, match=r"locked cannot be sent.*lock"):
        run(tmp_path, channel=locked)


def test_the_folder_says_what_ran_and_runs_it_only_if_trusted(tmp_path):
    run(tmp_path / "theirs", channel=coin(0.2718))
    copy_results(Location.of(tmp_path / "theirs"), Location.of(tmp_path / "ours"))
    [kept] = (tmp_path / "ours" / "plugins").iterdir()
    assert "random.random(packets) < loss" in kept.read_text()
    for each in (cache_folder() / "plugins").iterdir():
        if each.read_bytes() == kept.read_bytes():
            each.unlink()
    replay = "replay", tmp_path / "ours", "--trial", 1, "-o", tmp_path / "one.y4m"
    assert "--trust-plugins" in command(*replay, status=2).stderr
    command(*replay, "--trust-plugins")


@pytest.mark.slow
def test_it_reaches_the_workers_and_another_process_goes_on_with_it(tmp_path):
    (tmp_path / "helpers.py").write_text("def coin(r, n, p):\n    return r.random(n) < p\n")

    def cell(gap, weight, workers):
        text = CELL.format(gap=gap, weight=weight, workers=workers)
        options = {"cwd": tmp_path, "text": True, "capture_output": True}
        environment = os.environ | {"PYTHONHASHSEED": str(len(gap))}
        return subprocess.run([sys.executable, "-"], input=text, env=environment, **options)

    first, moved, changed = cell("", 0.15, 1), cell("\n\n", 0.15, 0), cell("", 0.2, 0)
    expected = run(tmp_path / "expected", channel={"kind": "bernoulli", "loss": 0.25})
    assert first.stdout == moved.stdout == f"{expected.trials.psnr_y.tolist()}\n", first.stderr
    assert "another channel.path" in changed.stderr


@pytest.mark.parametrize("written", ["mine.py", object(), {"kind": coin(0.1)}, {"path": "mine.py"}])
def test_a_plug_in_that_is_named_wrongly_is_shown_the_form(written):
    with pytest.raises(SweepError, match=r"A plug-in is \{kind: plugin, path: FILE.py\}"):
        plan_for(SWEEP | {"congestion": written})


def test_check_names_a_fault_that_its_sample_meets(tmp_path):
    (tmp_path / "mine.py").write_text("def losses(random, packets):\n    return 1 / 0\n")
    (tmp_path / "mine.yaml").write_text(
        "source.path: carphone\nchannel: {kind: plugin, path: mine.py}"
    )
    assert "will fail: mine.py, line 2" in command("check", tmp_path / "mine.yaml").stderr
