"""A call as a Gymnasium environment, and a trained policy as a congestion controller."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jobs.learning.agent import OBSERVATION_SIZE, Agent, Observation, Policy, level_in
from jobs.learning.episodes import Episode, Episodes
from jobs.learning.viewer import Seen
from jobs.plugins.reports import BadAnswerError
from simctl.api.errors import Error, explained
from simctl.sweeps import plan_for

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "simctl.gym needs Gymnasium. Install simctl[gym], or run: pip install gymnasium"
    ) from error

__all__ = ["CallEnv", "Seen", "controller", "default_reward"]

_STEP_MS = 100
# Episodes draw from these trials, which no sweep reaches. So a policy is judged on others.
_TRAINING_TRIALS = 1 << 30, 1 << 31


def default_reward(seen: Seen) -> float:
    """Returns tens of dB. 100 ms of delay cost 1 dB, up to 10, and a stalled step 30."""
    return seen.psnr_y / 10 - min(seen.delay_ms / 1000, 1) - 3 * seen.stall_ms / seen.step_ms


def controller(policy: Policy, step_ms: int = _STEP_MS) -> type:
    """Returns a plug-in for `congestion` that asks `policy(observation)` for each action."""
    _check_step(step_ms)

    class Controller(Agent):
        def __init__(self) -> None:
            super().__init__(policy, step_ms)

    Controller.__name__ = getattr(policy, "__name__", type(policy).__name__)
    return Controller


class CallEnv(gymnasium.Env[Observation, Any]):
    """Each episode is a call of one of the sweep's points, in which the actions set the target.

    `sweep` and `overrides` are those of `simctl.run`. Calls are predicted unless `live`.
    `competing` is the policy of any competing video flows.
    """

    def __init__(
        self,
        sweep: str | os.PathLike[str] | Mapping[str, Any],
        *,
        overrides: Mapping[str, Any] | None = None,
        live: bool = False,
        step_ms: int = _STEP_MS,
        reward: Callable[[Seen], float] = default_reward,
        competing: Policy | None = None,
    ) -> None:
        _check_step(step_ms)
        with explained():
            named = sweep if isinstance(sweep, Mapping) else os.fspath(sweep)
            self._episodes = Episodes(plan_for(named, None, overrides), live, step_ms, competing)
        self._step_ms, self._reward = step_ms, reward
        self._episode: Episode | None = None
        self.observation_space = gymnasium.spaces.Box(-1, 1, (OBSERVATION_SIZE,), np.float32)
        self.action_space = gymnasium.spaces.Box(-1, 1, (1,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begins a call. `options` may choose its `point`, counted from 0, and its `trial`."""
        super().reset(seed=seed)
        count = len(self._episodes.points)
        drawn = self.np_random.integers((0, _TRAINING_TRIALS[0]), (count, _TRAINING_TRIALS[1]))
        chosen = dict(zip(("point", "trial"), drawn.tolist(), strict=True)) | (options or {})
        point, trial, *others = chosen.values()
        are_whole = all(isinstance(each, int | np.integer) for each in (point, trial))
        if others or not (are_whole and 0 <= point < count and 0 <= trial < _TRAINING_TRIALS[1]):
            raise Error(f"options may name a trial, and a point from 0 to {count - 1}: {options}")
        self.close()
        with explained():
            self._episode = self._episodes.begin(int(point), int(trial))
        return self._episode.observe(), chosen

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Runs the call for one step. Its end is a time limit, and so truncates the episode."""
        episode = self._episode
        if not episode or episode.is_over:
            raise Error("No call is running. Call reset first.")
        try:
            with explained():
                seen = episode.step(level_in(action))
        except BadAnswerError as error:
            raise Error(f"A policy gave {error}.") from None
        return episode.observe(), float(self._reward(seen)), False, episode.is_over, seen._asdict()

    def controller(self, policy: Policy) -> type:
        """Returns the plug-in that runs a policy with this environment's steps."""
        return controller(policy, self._step_ms)

    def close(self) -> None:
        if self._episode:
            self._episode.close()
        self._episode = None


def _check_step(step_ms: int) -> None:
    if not isinstance(step_ms, int) or step_ms < 1:
        raise Error(f"step_ms is a whole number from 1 up, not {step_ms!r}.")


gymnasium.register("simctl/Call-v0", "simctl.gym:CallEnv")
