"""Runs a controller that is written in Python: each of its compiled steps calls a `Listener`.

The loop is compiled once for all such controllers. What a listener raises passes through the loop.
"""

import ctypes
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from channel.arrays import Records
from channel.control.base import Controller
from channel.control.protocol import SENT_PACKET, Algorithm
from channel.jit import network_step

BEGIN, REPORT, SENT, TICK = range(4)

# The first is the address of a `Listener`, which must outlive its call.
_STATE = np.dtype([("listener", np.int64), ("hears_sent", np.int64)])


class Controls(NamedTuple):
    """All that one sender's controller may read and set."""

    # Our own call is 0, and the competing ones follow.
    call: int
    # Its records of `FACTS` and `TARGETS`.
    facts: Any
    targets: Any
    header_bytes: int
    takes_parity_share: bool
    random: np.random.Generator


class Listener(ABC):
    """The controller of one sender in one call."""

    # Whether it is told of each packet that is sent, which takes time.
    hears_sent = False

    def __call__(self, event: int, now_ns: int, address: int, count: int) -> None:
        packets = ctypes.string_at(address, count * SENT_PACKET.itemsize)
        self.hear(event, now_ns, np.frombuffer(packets, SENT_PACKET))

    @abstractmethod
    def hear(self, event: int, now_ns: int, packets: Records) -> None:
        """Does the step of an `Algorithm` that `event` names. The packets are a read-only copy."""


@intrinsic
def _tell(_, listener, event, now_ns, first_packet, count):  # type: ignore[no-untyped-def]
    def generate(context, builder, _, values):  # type: ignore[no-untyped-def]
        python = context.get_python_api(builder)
        listener, event, now_ns, first_packet, count = values
        integers = event, now_ns, builder.ptrtoint(first_packet, count.type), count
        lock = python.gil_ensure()
        arguments = list(map(python.long_from_longlong, integers))
        result = python.call_function_objargs(builder.inttoptr(listener, python.pyobj), arguments)
        for each in (*arguments, result):
            python.decref(each)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64, first_packet, types.int64), generate


@network_step
def _begin(state: Records, facts: Records, targets: Records, now_ns: int) -> None:
    _tell(state.listener, BEGIN, now_ns, state, 0)


@network_step
def _take_report(
    state: Records, facts: Records, targets: Records, now_ns: int, packets: Records
) -> None:
    if len(packets):
        _tell(state.listener, REPORT, now_ns, packets[0], len(packets))


@network_step
def _note_sent(
    state: Records, facts: Records, targets: Records, now_ns: int, packet: Records
) -> None:
    if state.hears_sent:
        _tell(state.listener, SENT, now_ns, packet, 1)


@network_step
def _tick(state: Records, facts: Records, targets: Records, now_ns: int) -> None:
    _tell(state.listener, TICK, now_ns, state, 0)


class PythonController(Controller):
    """The base class of the controllers whose steps are not compiled."""

    algorithm: ClassVar[Algorithm] = Algorithm(_STATE, _begin, _take_report, _note_sent, _tick)

    @abstractmethod
    def listener(self, controls: Controls) -> Listener:
        """Returns a new controller for one sender."""
