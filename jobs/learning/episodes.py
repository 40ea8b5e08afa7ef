"""Runs a point's call a step at a time, with its target set from outside."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from channel.arrays import Records
from channel.call.call import Call
from channel.control.base import Controller
from channel.control.in_python import REPORT, Controls, Listener, PythonController
from channel.control.protocol import SENT_PACKET
from channel.jit import compiled_for
from channel.network.rules import NEVER, NS_PER_MS
from codec.model.bitstream import Bitstream
from codec.video.clip import Clip
from jobs.base.encodings import load_bitstream, save_bitstream
from jobs.base.errors import SweepError
from jobs.learning.agent import Agent, Observation, Policy
from jobs.learning.viewer import MeasuredStream, Seen, Viewer
from jobs.planning.plan import Plan
from jobs.plugins.reports import Report, obey
from jobs.trials.call import expected_packets
from jobs.trials.clock import Clock
from jobs.trials.encoding import prepare
from jobs.trials.point import Point
from jobs.trials.predictions.choice import predictions_of
from jobs.trials.predictions.ladder.errors import own_error
from jobs.trials.predictions.ladder.predictor import LadderPredictor, obstacle
from jobs.trials.predictions.ladder.table import Table
from jobs.trials.recipe import Recipe
from jobs.trials.routes import controlled_route
from jobs.trials.sources.adaptive import AdaptiveSource

_NO_PACKETS = np.zeros(0, SENT_PACKET)


class _AgentListener(Listener):
    """Our own call's agent has observed before its tick, while the loop was paused."""

    def __init__(self, controls: Controls, agent: Agent) -> None:
        self._controls, self._agent = controls, agent
        self.action = 0.0

    def observe(self) -> Observation:
        self._report = Report(self._controls, _NO_PACKETS, False)
        return self._agent.observe(self._report)

    def hear(self, event: int, now_ns: int, packets: Records) -> None:
        agent, controls, now_ms = self._agent, self._controls, now_ns / NS_PER_MS
        if event == REPORT:
            agent.on_report(Report(controls, packets, True), now_ms)
        elif controls.call:
            obey(agent.on_tick(Report(controls, packets, False), now_ms), controls, False, now_ns)
        else:
            obey(agent.answer(self.action, self._report, now_ms), controls, False, now_ns)


class _Agents(PythonController, frozen=True):
    """It takes the place of a point's controller. The policy is that of competing calls."""

    kind: Literal["agents"] = "agents"
    step_ms: int
    policy: Any

    def listener(self, controls: Controls) -> Listener:
        return _AgentListener(controls, Agent(self.policy, self.step_ms))


class Episode:
    """One call, paused at its start. A live one has a `source`."""

    def __init__(
        self,
        call: Call,
        clock: Clock,
        step_ms: int,
        error_of: Callable[[int], float],
        source: AdaptiveSource | None = None,
    ) -> None:
        self.call, self._source = call, source
        listener = call.listeners[0]
        assert isinstance(listener, _AgentListener)
        self._listener, self.observe = listener, listener.observe
        self._viewer = Viewer(clock, call.received_pictures, error_of)
        self._now_ns, self._step_ns, self._end_ns = 0, step_ms * NS_PER_MS, clock.duration_ns
        self.is_over = False

    def step(self, action: float) -> Seen:
        """Runs until just before the next tick. The last step also waits for all that is due."""
        self._listener.action = action
        self._now_ns = min(self._now_ns + self._step_ns, self._end_ns)
        self.is_over = self._now_ns == self._end_ns
        self.call.pause_at(NEVER if self.is_over else self._now_ns)
        while request := self.call.run():
            assert self._source
            self.call.offer(self._source.next_pictures(request))
        return self._viewer.watch_until(self._now_ns)

    def close(self) -> None:
        if self._source:
            self._source.end()


class Episodes:
    """Begins the calls of a plan's points. Each point is set up when it is first needed."""

    def __init__(self, plan: Plan, is_live: bool, step_ms: int, competing: Policy | None) -> None:
        for point in plan.points:
            if why := _obstacle(point, is_live, competing):
                raise SweepError(f"The scheme {point.scheme} cannot be an environment, as {why}.")
        self.points = plan.points
        self._planner, self._is_live = plan.planner, is_live
        self._step_ms, self._competing = step_ms, competing
        self._beginnings: dict[int, Callable[[int], Episode]] = {}
        # Points that differ only in their networks share one of these.
        self._tables: dict[str, Table] = {}

    def begin(self, index: int, trial: int) -> Episode:
        if index not in self._beginnings:
            point = self.points[index]
            limits = point.settings.congestion.model_dump(include={*Controller.model_fields})
            own = {"kind": "agents", "step_ms": self._step_ms, "policy": self._competing}
            settings = point.settings.model_copy(update={"congestion": _Agents(**limits | own)})
            set_up = self._live if self._is_live else self._predicted
            clip = self._planner.clip(point.source)
            self._beginnings[index] = set_up(replace(point, settings=settings), clip)
        return self._beginnings[index](trial)

    def _live(self, point: Point, clip: Clip) -> Callable[[int], Episode]:
        settings, numbers = point.settings, range(len(clip.pictures))
        controller = settings.controller
        clock = Clock(settings, clip.frame_rate, numbers, point.capacity_trace)
        route = controlled_route(point, clock.schedule(numbers))

        def begin(trial: int) -> Episode:
            assert controller
            source = AdaptiveSource(point.recipe.adaptive_encoder(controller), clip, route)
            source.stream = stream = MeasuredStream(settings.encoder, clip)
            call = Call(route, partial(point.random, trial), expected_packets(route, controller))
            return Episode(call, clock, self._step_ms, stream.errors.__getitem__, source)

        return begin

    def _predicted(self, point: Point, clip: Clip) -> Callable[[int], Episode]:
        point = predictions_of(point)
        recipe = point.recipe
        if recipe.key not in self._tables:
            rungs = prepare(recipe, clip, [_encoded(part, clip) for part in recipe.parts])
            self._tables[recipe.key] = LadderPredictor(point, rungs, clip).table
        predictor = LadderPredictor(point, self._tables[recipe.key], clip)
        error_of, area = compiled_for(own_error, predictor.new_encoder(), 0), clip.size.area

        def begin(trial: int) -> Episode:
            call, encoder = predictor.begin(trial)
            return Episode(
                call, predictor.clock, self._step_ms, lambda n: error_of(encoder, n) / area
            )

        return begin


def _encoded(recipe: Recipe, clip: Clip) -> Bitstream:
    if not (bitstream := load_bitstream(recipe.key)):
        save_bitstream(recipe.key, bitstream := recipe.encode(clip))
    return bitstream


def _obstacle(point: Point, is_live: bool, competing: Policy | None) -> str | None:
    settings = point.settings
    if not settings.controller:
        return "it has no controller to replace. Set congestion: gcc, and any limits"
    if not settings.decoder_in_use.concealment.freezes:
        return "a reward knows only whole pictures. Set decoder.concealment: freeze"
    if not competing and any(flow.kind == "video" for flow in settings.competing):
        return "its competing video flows need a policy. Give one as competing="
    why = None if is_live else obstacle(point)
    return why and f"{why}, which cannot be predicted. Give live=True"
