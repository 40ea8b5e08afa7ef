"""The Gymnasium environment: against Gymnasium's checker, and the trials of its own plug-in."""

import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import simctl
from jobs.base.errors import PluginError
from simctl.gym import CallEnv, controller
from tests.support.controlled import CALL, record_under, rows_under


def policy(observation):
    return np.float32([observation[0] + 0.05 - 0.3 * observation[3] + 0.1 * observation[9]])


def episode(env, act=policy, **reset):
    """Returns each observation that was acted on, and each step's reward and info."""
    observations, rewards, infos = [], [], []
    (observation, _), is_over = env.reset(**reset), False
    while not is_over:
        observations.append(observation)
        observation, reward, terminated, is_over, info = env.step(act(observation))
        assert not terminated and observation in env.observation_space
        rewards.append(reward)
        infos.append(info)
    return np.array(observations), rewards, {key: np.array([i[key] for i in infos]) for key in info}


@pytest.mark.parametrize("live", [False, True])
def test_it_passes_the_checker(live):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("simctl/Call-v0", sweep=CALL, live=live).unwrapped)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("flows", [[], ["video"]])
def test_an_episode_is_the_plugins_trial(live, flows):
    changes = {"network.competing": flows}
    env = CallEnv(CALL, overrides=changes, live=live, step_ms=70, competing=policy)
    observations, *_ = episode(env, options={"trial": 3})
    assert len(observations) == 58 and len(np.unique(observations[:, 0])) > 20
    own = env._episode.call.record()
    [trial] = record_under(env.controller(policy), changes, not live, trial=3).paths
    assert np.array_equal(own.all_transmissions, trial.all_transmissions)
    assert np.array_equal(own.target_bitrates, trial.target_bitrates)
    assert np.array_equal(own.pictures, trial.pictures)


@pytest.mark.parametrize("live", [False, True])
def test_what_is_seen_agrees_with_the_trials_row(live):
    clean = {"channel.loss": 0, "network.capacity": "1M"}
    *_, seen = episode(CallEnv(CALL, overrides=clean, live=live), options={"trial": 0})
    row = rows_under(controller(policy), clean, not live).iloc[0]
    assert seen["pictures"].sum() == 60 and seen["step_ms"].sum() == 4000
    assert np.average(seen["psnr_y"], weights=seen["pictures"]) == pytest.approx(row.psnr_y, 1e-5)
    assert np.median(seen["delay_ms"]) == pytest.approx(row.delay_ms_p50, rel=0.1)
    assert not seen["stall_ms"].any()

    lossy = {"channel.loss": 0.1, "network.delay": "100ms"}
    env = CallEnv(CALL, overrides=lossy, live=live, reward=lambda seen: -seen.stall_ms)
    _, rewards, _ = episode(env, options={"trial": 0})
    row = rows_under(controller(policy), lossy, not live).iloc[0]
    assert row.stall_ms > 300 and -sum(rewards) == pytest.approx(row.stall_ms, rel=0.3)


def test_the_observation_tells_of_a_full_queue_only_once_a_report_could():
    network = {"delay": "150ms", "capacity": "100k", "queue": "300ms"}
    env = CallEnv(CALL | {"network": network}, overrides={"channel.loss": 0})
    observations, *_ = episode(env, lambda _: [1], seed=0)
    assert (observations[:4, 1] == -1).all() and not observations[:4, 2:4].any()
    assert np.array_equal(observations[1:, 7:], observations[:-1, :-7])
    received = 30e3 * 10 ** ((observations[20:, 1] + 1) / 2)
    assert received.mean() == pytest.approx(100e3, rel=0.1)
    assert observations[20:, 3].mean() == pytest.approx(300 / (300 + 100), abs=0.05)


def test_seeds_draw_among_the_points():
    env = CallEnv(CALL | {"sweep": {"network.capacity": ["100k", "1M"]}})
    drawn = {env.reset(seed=seed)[1]["point"]: seed for seed in range(8)}
    slow, fast = (sum(episode(env, seed=drawn[point])[1]) for point in (0, 1))
    assert slow < fast


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"congestion": "none", "feedback": "none"}, "no controller"),
        ({"network.competing": ["video"]}, "competing="),
        (
            {"playout": {"kind": "deadline", "latency": "1s"}, "decoder.concealment": "copy"},
            "whole pictures",
        ),
        ({"feedback": "nack"}, "live=True"),
    ],
)
def test_refusals(changes, complaint):
    with pytest.raises(simctl.Error, match=complaint):
        CallEnv(CALL, overrides=changes)


def test_misuse():
    env = CallEnv(CALL)
    with pytest.raises(simctl.Error, match="reset"):
        env.step([0])
    with pytest.raises(simctl.Error, match="options"):
        env.reset(options={"point": 1})
    env.reset()
    with pytest.raises(simctl.Error, match="nan"):
        env.step([np.nan])
    with pytest.raises(PluginError, match=r"test_gym\.py, line \d+: <lambda> returned nan"):
        rows_under(controller(lambda _: np.nan))


@pytest.mark.slow
def test_the_manuals_example_runs(pytestconfig, tmp_path, monkeypatch):
    page = (pytestconfig.rootpath / "docs/plugins/gymnasium.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```")[1].removeprefix("python"), names := {"__name__": "__main__"})
    assert names["score"](names["best"]) > names["score"](lambda _: 0)
    [folder] = (tmp_path / "results").iterdir()
    assert simctl.load(folder).summary.scheme.tolist() == ["gcc", "learnt"]


@pytest.mark.slow
def test_only_the_environment_needs_gymnasium():
    code = "import sys, simctl; sys.modules['gymnasium'] = None; simctl.run; import simctl.gym"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "Install simctl[gym]" in ran.stderr.splitlines()[-1]
