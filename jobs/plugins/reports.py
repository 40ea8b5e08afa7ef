"""Defines what a user's congestion controller is given, and puts its answers into effect."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from channel.arrays import Flags, Floats, Integers, Records
from channel.control.in_python import Controls
from channel.control.protocol import PROBES_KEPT
from channel.network.rules import NEVER, NS_PER_MS

# Within these, none of the pacer's times can overflow.
_SLOWEST_BITRATE, _FASTEST_BITRATE = 1_000, 1_000_000_000
_MOST_PROBE_PACKETS, _MOST_PROBE_BYTES = 10_000, 10_000_000
_KEYS = "bitrate, pacing_bitrate, padding_bitrate, dropped_share, parity_share, height, tick_ms"


class Report:
    """Some packets in the order sent, with an array for each of their traits, and what else the
    sender knows. Rates are in bit/s, and sizes are those on the wire. It never changes.
    """

    def __init__(self, controls: Controls, packets: Records, is_feedback: bool) -> None:
        self._packets, self._is_feedback = packets, is_feedback
        _, low, high, self.pacing_factor, round_trip_ns, *waiting = controls.facts.item()
        self.min_bitrate, self.max_bitrate = low, high
        self.in_flight_bytes, self.waiting_bytes = waiting
        self.round_trip_ms = round_trip_ns / NS_PER_MS
        self.bitrate = float(controls.targets["bitrate"])
        self.header_bytes, self.random = controls.header_bytes, controls.random

    def __len__(self) -> int:
        return len(self._packets)

    def __repr__(self) -> str:
        return f"<Report of {len(self)} packets, with {', '.join(_public_names(self))}>"

    @property
    def sequence(self) -> Integers:
        return np.array(self._packets["sequence"], np.int64)

    @property
    def sent_ms(self) -> Floats:
        sent_ms: Floats = self._packets["sent_ns"] / NS_PER_MS
        return sent_ms

    @property
    def arrival_ms(self) -> Floats:
        arrival_ns = self._packets["arrival_ns"]
        return np.where(arrival_ns == NEVER, np.nan, arrival_ns / NS_PER_MS)

    @property
    def is_lost(self) -> Flags:
        is_lost: Flags = (self._packets["arrival_ns"] == NEVER) & self._is_feedback
        return is_lost

    @property
    def size_bytes(self) -> Integers:
        return np.array(self._packets["wire_bytes"])

    @property
    def is_padding(self) -> Flags:
        return np.array(self._packets["is_padding"], np.bool_)

    @property
    def probe(self) -> Integers:
        return np.array(self._packets["probe"])


def _public_names(report: Report) -> list[str]:
    return [name for name in dir(report) if not name.startswith("_")]


class BadAnswerError(Exception):
    """An answer is nonsense. The message says what the controller returned."""

    # The function that gave it, if that is not the controller's own.
    culprit: Any = None


def obey(answer: Any, controls: Controls, may_scale: bool, now_ns: int) -> None:
    """Sets the targets that a controller's answer names: a bit rate, a dictionary or None."""
    if answer is None:
        return
    if not isinstance(answer, Mapping):
        set_bitrate(controls, checked("bitrate", answer, 0))
        return
    if "bitrate" in answer:
        set_bitrate(controls, checked("bitrate", answer["bitrate"], 0))
    for key, value in answer.items():
        if key == "probes":
            _request_probes(controls.targets, value, now_ns)
        elif key == "tick_ms":
            controls.targets["tick_ns"] = _tick_ns(value, now_ns)
        elif key != "bitrate":
            controls.targets[key] = _target(key, value, controls.takes_parity_share, may_scale)


def set_bitrate(controls: Controls, bitrate: float) -> None:
    """Sets the target within its limits, and the pacer's rate to suit it."""
    _, low, high, pacing_factor, *_ = controls.facts.item()
    controls.targets["bitrate"] = bitrate = min(max(bitrate, low), high)
    controls.targets["pacing_bitrate"] = pacing_factor * bitrate


def checked(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Returns a finite number within these limits, which may come as an array of one."""
    number = value
    if not isinstance(value, float) and hasattr(value, "item") and math.prod(value.shape) == 1:
        number = value.item()
    is_number = isinstance(number, float | int | Real) and not isinstance(number, bool)
    if not (is_number and low <= number <= high and math.isfinite(number)):
        limits = f" from {low:,} " + (f"to {high:,}" if high < math.inf else "up")
        limits *= low > -math.inf
        raise BadAnswerError(f"{value!r:.80} as {name}, which must be a finite number{limits}")
    return float(number)


def _target(key: str, value: Any, takes_parity_share: bool, may_scale: bool) -> float:
    match key:
        case "pacing_bitrate":
            return checked(key, value, _SLOWEST_BITRATE, _FASTEST_BITRATE)
        case "padding_bitrate":
            bitrate = checked(key, value, 0, _FASTEST_BITRATE)
            return bitrate if bitrate >= 1 else 0
        case "dropped_share":
            return checked(key, value, 0, 1)
        case "parity_share" if takes_parity_share:
            return -1 if value is None else checked(key, value, 0, 1)
        case "parity_share":
            raise BadAnswerError(
                "a parity_share, which needs transport.fec: xor or erasure with overhead: adaptive"
            )
        case "height" if may_scale:
            return 0 if value is None else checked(key, value, 1, 100_000)
        case "height":
            raise BadAnswerError("a height, but congestion.degrade is none")
    raise BadAnswerError(f"the key {key!r}, which is none of {_KEYS} and probes")


def _tick_ns(value: Any, now_ns: int) -> int:
    if value is None:
        return NEVER
    tick_ns = round(min(checked("tick_ms", value, 0) * NS_PER_MS, NEVER))
    if tick_ns <= now_ns:
        raise BadAnswerError(
            f"{value} as tick_ms, which must be after now_ms, {now_ns / NS_PER_MS}"
        )
    return tick_ns


def _request_probes(targets: Any, probes: Any, now_ns: int) -> None:
    is_list = isinstance(probes, list | tuple) and len(probes) <= PROBES_KEPT
    if not (is_list and all(isinstance(each, list | tuple) and len(each) == 3 for each in probes)):
        raise BadAnswerError(
            f"{probes!r:.80} as probes, which must list up to {PROBES_KEPT} of "
            "(bitrate, packets, bytes)"
        )
    for bitrate, packets, size in probes:
        targets["probes"][targets["probe_count"] % PROBES_KEPT] = (
            checked("a probe's bitrate", bitrate, _SLOWEST_BITRATE, _FASTEST_BITRATE),
            checked("a probe's packets", packets, 0, _MOST_PROBE_PACKETS),
            checked("a probe's bytes", size, 0, _MOST_PROBE_BYTES),
            now_ns,
        )
        targets["probe_count"] += 1
