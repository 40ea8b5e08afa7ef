"""A user's own channel and concealment."""

import re

import pandas as pd
import pytest

import simctl
from jobs.base.errors import StoreError, SweepError
from tests.support.sweeps import SMALL, plan_of, run_here, trials_in

COIN = """
def losses(random, packets, loss, loud=False):
    assert isinstance(loud, bool)
    return random.random(packets) < loss

def errors(random, bits, every):
    return [(bit + 1) % every == 0 for bit in range(bits)]
"""
NOTHING = "def conceal(picture, previous, lost, vectors):\n    pass\n"
GREY = """
import numba

@numba.njit(cache=True)
def conceal(picture, previous, lost, vectors, level):
    for plane in picture + previous:
        plane[:] = level
"""
OWN_CHANNEL = "channel={kind: plugin, path: mine.py}"
OWN_CONCEALMENT = "decoder.concealment={kind: plugin, path: mine.py}"


@pytest.fixture
def run(tmp_path):
    def call(source, name, *changes):
        (tmp_path / "mine.py").write_text(source)
        return run_here(SMALL, tmp_path / name, "schemes={}", "trials=5", *changes, folder=tmp_path)

    return call


def figures(folder):
    return trials_in(folder).set_index(["channel_loss", "trial"]).sort_index().drop(columns="point")


@pytest.mark.parametrize("system", ["feedback=none", "feedback=nack", "encoder.codec=vp9"])
def test_a_channel_that_does_as_bernoulli_gives_its_rows(run, tmp_path, system):
    run(COIN, "own", OWN_CHANNEL, "channel.loud=true", system)
    run(COIN, "ours", system)
    pd.testing.assert_frame_equal(figures(tmp_path / "own"), figures(tmp_path / "ours"))


def test_a_channel_of_bits(run, tmp_path):
    run(COIN, "out", "channel={kind: bit-plugin, path: mine.py}", "sweep={channel.every: [5000]}")
    rows = trials_in(tmp_path / "out")
    assert (rows.bit_errors == rows.bits_sent // 5000).all() and rows.packets_lost.all()


@pytest.mark.parametrize(
    ("source", "option", "twin"),
    [(NOTHING, [], "copy"), (GREY, ["decoder.concealment.level=128"], "none")],
)
def test_a_concealment_changes_the_holes_and_nothing_else(run, tmp_path, source, option, twin):
    run(source, "own", OWN_CONCEALMENT, *option)
    run(source, "ours", f"decoder.concealment={twin}")
    pd.testing.assert_frame_equal(figures(tmp_path / "own"), figures(tmp_path / "ours"))


def test_a_point_follows_the_source_and_the_options_but_not_the_name(tmp_path):
    for name, text in {
        "mine": NOTHING + COIN,
        "same": NOTHING + COIN,
        "new": COIN + NOTHING,
    }.items():
        (tmp_path / f"{name}.py").write_text(text)

    def point(*changes):
        return plan_of(SMALL, *changes, folder=tmp_path).points[0]

    for own, key in ((OWN_CHANNEL, "channel"), (OWN_CONCEALMENT, "decoder.concealment")):
        ids = [point(own, f"{key}.path={name}.py").id for name in ("mine", "same", "new")]
        assert ids[0] == ids[1] != ids[2]
    assert point(OWN_CHANNEL).id != point(OWN_CHANNEL, "channel.loud=true").id
    aware = (OWN_CONCEALMENT, "encoder.mode_decision=rope")
    assert point(*aware).recipe.key != point(*aware, "decoder.concealment.path=new.py").recipe.key


def test_a_changed_file_neither_joins_old_rows_nor_runs_in_a_replay(run, tmp_path):
    run(NOTHING, "out", OWN_CONCEALMENT)
    with pytest.raises(StoreError, match=r"another mine\.py"):
        run(NOTHING + "# better", "out", OWN_CONCEALMENT)
    (tmp_path / "mine.py").write_text("raise KeyboardInterrupt")
    results = simctl.load(tmp_path / "out")
    with pytest.raises(simctl.Error, match="has changed since"):
        results.replay(results.summary.point[0])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ndef losses(:", "mine.py, line 2: SyntaxError"),
        ("\n\nimport nosuch", "mine.py, line 3: ModuleNotFoundError"),
        ("raise SystemExit(3)", "line 1: SystemExit"),
        ("def loses(random, packets): ...", r"must define def losses\(random, packets"),
        ("def losses(random, packets): ...", "unexpected keyword argument 'loss'"),
        ("def losses(random, packets, loss, burst): ...", "missing a required argument: 'burst'"),
    ],
    ids=lambda text: text[:30],
)
def test_a_file_that_cannot_be_called_is_refused_before_the_run(run, source, message):
    with pytest.raises(SweepError, match=message):
        run(source, "out", OWN_CHANNEL)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            "def losses(r, n, loss):\n    return 1 / 0",
            "(?s)line 2: ZeroDivisionError.*return 1 / 0",
        ),
        ("def losses(r, n, loss): return r.random(n)", "line 1: losses must return true or false"),
        ("def losses(r, n, loss): return [True]", r"shape \(1,\)"),
        (
            "import numpy\ndef losses(r, n, loss): return numpy.random.rand(n) < 0.5",
            "line 2: it answers differently",
        ),
        (
            "calls = []\ndef losses(r, n, loss):\n    calls.append(n)\n"
            "    return r.random(n) < len(calls) / 99",
            "line 2: it answers differently",
        ),
        (
            "import numba\n@numba.njit\ndef losses(r, n, loss):\n    return n.nosuch",
            '(?s)TypingError.*"mine.py", line 4',
        ),
    ],
    ids=lambda text: text[:30],
)
def test_a_faulty_channel_fails_its_points_and_the_others_go_on(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    changes = "schemes.refreshed=null", f"schemes.mine.{OWN_CHANNEL}"
    result = run_here(SMALL, tmp_path / "out", *changes, folder=tmp_path)
    assert [failure.point.scheme for failure in result.failures] == ["mine", "mine"]
    assert re.search(message, result.failures[0].cause) and len(result.summary) == 2


@pytest.mark.parametrize(
    ("body", "message"),
    [("picture[3]", "mine.py, line 2: IndexError"), ("return picture", "must write into picture")],
)
def test_a_fault_in_a_trial_fails_its_point_and_names_the_line(run, body, message):
    result = run(NOTHING.replace("pass", body), "out", OWN_CONCEALMENT, "channel.loss=[0, 0.3]")
    [failure] = result.failures
    assert message in failure.cause and len(result.summary) == 1


def test_a_plug_ins_options_end_with_it(tmp_path):
    (tmp_path / "mine.py").write_text(COIN)
    base = "channel={kind: plugin, path: mine.py, loud: true}"
    plan = plan_of(SMALL, base, "schemes.plain.channel=bernoulli", folder=tmp_path)
    assert [point.settings.channel.kind for point in plan.points[::2]] == ["bernoulli", "plugin"]
