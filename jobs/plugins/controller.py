"""Wraps a user's Python class or function as a congestion controller."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Literal, Self

from pydantic import ConfigDict

from channel.arrays import Records
from channel.control.in_python import (
    BEGIN,
    REPORT,
    SENT,
    TICK,
    Controls,
    Listener,
    PythonController,
)
from channel.network.rules import NS_PER_MS
from jobs.plugins.alphartc import EstimatorDriver
from jobs.plugins.options import PluginOptions
from jobs.plugins.reports import BadAnswerError, Report, checked, obey
from jobs.plugins.script import Script

_METHODS = {BEGIN: "on_tick", REPORT: "on_report", SENT: "on_sent", TICK: "on_tick"}
_ESTIMATOR_METHODS = ("report_states", "get_estimated_bandwidth")
# If so many first targets are all below this, the controller counts in kbit/s or Mbit/s.
_TARGETS_TO_TELL_THE_UNIT = 20
_LEAST_LIKELY_BITRATE = 10_000


class ControllerPlugin(PythonController, PluginOptions):
    """Your own controller: `Controller.on_report(report, now_ms)` returns the target in bit/s.

    It may also be a function `control(report, now_ms)`, or an `Estimator` written for AlphaRTC.
    """

    model_config = ConfigDict(extra="allow")
    kind: Literal["plugin"] = "plugin"
    entries: ClassVar = ("Controller", "Estimator", "control")
    methods: ClassVar = frozenset(_METHODS.values())
    is_light: ClassVar = True

    @property
    def arguments(self) -> str:  # type: ignore[override]
        with self.script.running():
            return "" if isinstance(self.entry, type) else "report, now_ms"

    @property
    def is_estimator(self) -> bool:
        return all(hasattr(self.entry, name) for name in _ESTIMATOR_METHODS)

    def loaded(self, read: Callable[[str], Script], key: str) -> Self:
        loaded = super().loaded(read, key)
        has_method = any(hasattr(loaded.entry, name) for name in _METHODS.values())
        if not (loaded.arguments or loaded.is_estimator or has_method):
            raise loaded.fault(
                "a controller needs the method on_report(self, report, now_ms), or else AlphaRTC's "
                f"{' and '.join(_ESTIMATOR_METHODS)}."
            )
        return loaded

    def listener(self, controls: Controls) -> Listener:
        return _PluginListener(self, controls)


class _PluginListener(Listener):
    def __init__(self, plugin: ControllerPlugin, controls: Controls) -> None:
        self._plugin, self._controls = plugin, controls
        self._running = plugin.script.running
        self._may_scale = plugin.degrade == "resolution"
        self._methods: dict[int, Any] = {}
        self._first_targets: list[float] = []
        with self._running():
            self.hears_sent = hasattr(plugin.entry, _METHODS[SENT])

    def hear(self, event: int, now_ns: int, packets: Records) -> None:
        # Setting up a call, which the driver does too, must make no instance.
        if event == BEGIN:
            self._methods = self._new_methods()
        if not (method := self._methods.get(event)):
            return
        report = Report(self._controls, packets, event == REPORT)
        with self._running():
            try:
                answer = method(report, now_ns / NS_PER_MS)
                obey(answer, self._controls, self._may_scale, now_ns)
                if len(self._first_targets) < _TARGETS_TO_TELL_THE_UNIT:
                    self._check_unit(answer.get("bitrate") if isinstance(answer, dict) else answer)
                if isinstance(answer, dict) and "tick_ms" in answer and TICK not in self._methods:
                    raise BadAnswerError("a tick_ms, but there is no method on_tick to call")
            except BadAnswerError as error:
                culprit = error.culprit or self._answerer(event)
                name = getattr(culprit, "__name__", "it")
                raise self._plugin.fault(f"{name} returned {error}.", culprit) from None

    def _check_unit(self, target: Any) -> None:
        if target:
            self._first_targets.append(checked("bitrate", target, 0))
        highest = max(self._first_targets, default=0)
        if (
            len(self._first_targets) == _TARGETS_TO_TELL_THE_UNIT
            and highest < _LEAST_LIKELY_BITRATE
        ):
            raise BadAnswerError(f"only targets of at most {highest:g}, but they are in bit/s")

    def _new_methods(self) -> dict[int, Any]:
        plugin = self._plugin
        if plugin.arguments:
            return {REPORT: partial(plugin.entry, **plugin.user_options)}
        controller = EstimatorDriver(plugin.call()) if plugin.is_estimator else plugin.call()
        named = ((event, name) for event, name in _METHODS.items() if hasattr(controller, name))
        return {event: getattr(controller, name) for event, name in named}

    def _answerer(self, event: int) -> Any:
        """Returns the user's function whose answers to this event are taken."""
        name = _ESTIMATOR_METHODS[-1] if self._plugin.is_estimator else _METHODS[event]
        return getattr(self._plugin.entry, name, self._plugin.entry)
