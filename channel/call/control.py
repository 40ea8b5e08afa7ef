"""Gathers the further parts that a call has under congestion control."""

from typing import NamedTuple

import numpy as np

from channel.arrays import Integers, Records
from channel.call.other_calls import OTHER_CALL
from channel.call.route import CONTROLLER_SUBSTREAM, PHASE_SUBSTREAM, Random, Route
from channel.control.base import Controller
from channel.control.in_python import Controls, Listener, PythonController
from channel.endpoints.sender.allocation import ALLOCATION
from channel.endpoints.sender.steering import Controllers, new_report, new_steerings
from channel.network.rules import NEVER
from channel.network.transmissions import FIRST_COMPETING


class Control(NamedTuple):
    """The controllers, and what they steer beside the call's own sender."""

    controllers: Controllers
    # The `ALLOCATION` of each picture, and the `OTHER_CALL` records.
    allocations: Records
    other_calls: Records
    # Its one item is the time at which the loop returns to Python, just before any tick.
    pause_ns: Integers


def new_control(route: Route, random: Random, round_trip_ns: int, room: int) -> Control | None:
    """Returns the parts as a call begins, if it has a controller.

    The other calls' cameras and reports keep their own time, which is drawn.
    """
    if not isinstance(controller := route.congestion, Controller):
        return None
    schedule, interval_ns = route.schedule, route.repair.report_interval_ns
    assert interval_ns != NEVER
    flows = {n: flow for n, flow in enumerate(route.competing) if flow.kind == "video"}
    calls = np.zeros(len(flows), OTHER_CALL)
    calls["period_ns"], calls["report_interval_ns"] = schedule.period_ns, interval_ns
    for call, (index, flow) in zip(calls, flows.items(), strict=True):
        camera, reports = random(PHASE_SUBSTREAM, index).random(2)
        call["flow"], call["delay_ns"] = FIRST_COMPETING + index, flow.delay_ns
        call["stop_ns"] = min(flow.stop_ns, schedule.duration_ns)
        call["next_ns"] = flow.start_ns if flow.start_ns < call["stop_ns"] else NEVER
        call["capture_ns"] = flow.start_ns + int(camera * schedule.period_ns)
        call["report_ns"] = flow.start_ns + int(reports * interval_ns)
    starts_ns = [0, *(flow.start_ns for flow in flows.values())]
    round_trips_ns = [round_trip_ns, *(2 * flow.delay_ns for flow in flows.values())]
    controllers = Controllers(
        route.transport.header_bytes,
        route.transport.largest_packet,
        np.zeros(len(starts_ns), controller.algorithm.state),
        new_steerings(controller, route.pacing.factor, starts_ns, round_trips_ns),
        new_report(room),
    )
    allocations = np.zeros(len(schedule.pictures), ALLOCATION)
    return Control(controllers, allocations, calls, np.array([NEVER]))


def new_listeners(route: Route, random: Random, control: Control | None) -> list[Listener]:
    """Joins a controller that is written in Python to each sender. The caller must keep them."""
    if not (control and isinstance(route.congestion, PythonController)):
        return []
    listeners = []
    for call, steering in enumerate(control.controllers.steerings):
        rules = route.transport.header_bytes, bool(route.code_rules.residual)
        own_random = random(CONTROLLER_SUBSTREAM, call)
        controls = Controls(call, steering["facts"], steering["targets"], *rules, own_random)
        listeners.append(listener := route.congestion.listener(controls))
        control.controllers.states[call] = id(listener), listener.hears_sent
    return listeners


def with_room_to_report(control: Control, room: int) -> Control:
    return control._replace(controllers=control.controllers._replace(report=new_report(room)))
