"""Calls the steps of whichever controller a state belongs to. numba chooses, by the state's type.

So the call's loop names no controller, and is compiled only with the one that a sweep uses.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload

from channel.control import CONGESTION_CONTROLS
from channel.control.base import Congestion, Controller
from channel.control.in_python import PythonController

_METHODS: list[type[Congestion]] = [*CONGESTION_CONTROLS.values(), PythonController]
_ALGORITHMS = {
    numba.from_dtype(method.algorithm.state): method.algorithm
    for method in _METHODS
    if issubclass(method, Controller)
}


def _step_named(name: str) -> Callable[..., None]:
    def step(state: Any, *arguments: Any) -> None:
        raise TypeError("only compiled code can call a controller")

    def choose(state, *arguments):  # type: ignore[no-untyped-def]
        function = getattr(_ALGORITHMS[state], name)
        return lambda state, *arguments: function(state, *arguments)

    overload(step, jit_options={"_nrt": False, "error_model": "numpy"})(choose)
    return step


begin, take_report, note_sent, tick = map(
    _step_named, ("begin", "take_report", "note_sent", "tick")
)
