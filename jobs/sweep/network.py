"""Defines the `network` section of a sweep, which gives a point simulated time."""

import re
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from channel.capacity_traces.units import RateUnit, TimeUnit
from codec.base.duration import Duration, within
from codec.base.options import Options
from jobs.base.numbers import parse_number
from jobs.sweep.competing import CompetingFlow
from jobs.sweep.steps import Steps, parse_steps

_MAX_COMPETING = 32
_LOWEST_BITRATE = 1000
_HIGHEST_BITRATE = 10**12
_BYTES_PER_UNIT = {
    "B": 1,
    "bytes": 1,
    "kB": 1000,
    "KB": 1000,
    "KiB": 1024,
    "MB": 10**6,
    "MiB": 2**20,
}
_QUEUE = re.compile(rf"([0-9]{{1,9}}(?:\.[0-9]{{1,9}})?) ?(packets?|{'|'.join(_BYTES_PER_UNIT)})")


_Column = Annotated[int, Field(ge=1)] | str | None
_Time = Annotated[Duration, within("1us", "168h")] | None


class CapacityFile(Options):
    """A recorded link. Each trial starts at a random offset, and wraps round."""

    path: str = Field(min_length=1, description="a trace of the link's capacity")
    format: Literal["auto", "mahimahi", "opennetlab", "table"] = Field(
        "auto", description="the kind of file"
    )
    start: Duration | None = Field(None, description="where every trial begins in it, such as 0s")
    time_unit: TimeUnit | None = Field(None, description="for a table that does not say")
    rate_unit: RateUnit | None = Field(None, description="for a table that does not say")
    delay_unit: TimeUnit | None = Field(None, description="for a table that does not say")
    loss_unit: Literal["share", "percent"] | None = Field(
        None, description="for a table that does not say"
    )
    time_column: _Column = Field(None, description="a table's column of times, by name or from 1")
    rate_column: _Column = Field(None, description="its column of rates")
    delay_column: _Column = Field(None, description="its column of delays one way, or none")
    rtt_column: _Column = Field(
        None, description="its column of round-trip times, in place of that"
    )
    loss_column: _Column = Field(None, description="its column of shares lost, or none")
    step: _Time = Field(None, description="the time between the rows of a table that has no times")
    pause: _Time = Field(
        None,
        description="a longer gap between rows is left out; by default, 30 usual steps and 1min",
    )


def _bitrate(value: Any, may_be_zero: bool = False) -> float:
    number = parse_number(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise ValueError(
            "it takes a rate such as 2M, steps such as [[0s, 1M], [40s, 2.5M]], or {path: FILE}"
        )
    if not (_LOWEST_BITRATE <= number <= _HIGHEST_BITRATE or (may_be_zero and number == 0)):
        raise ValueError("a capacity counts bits a second, from 1k to 1e12, as in 500k or 2M")
    return number


def _parsed_capacity(value: Any) -> Any:
    """Returns a rate or steps as numbers, or raises a ValueError that says what is wrong."""
    if value is None or isinstance(value, CapacityFile):
        return value
    if not isinstance(value, list | tuple):
        return _bitrate(value)
    form = "a rate, as in [[0s, 1M], [40s, 2.5M]]"
    steps = parse_steps(value, partial(_bitrate, may_be_zero=True), form)
    if not any(rate for _, rate in steps):
        raise ValueError("it is zero throughout, so nothing would ever arrive")
    return steps


class QueueLimit(NamedTuple):
    """A queue's size: in milliseconds at the mean capacity, in packets or in bytes."""

    amount: float
    unit: Literal["ms", "packets", "bytes"]

    @classmethod
    def parse(cls, text: str) -> "QueueLimit":
        """Reads a size such as `300ms`, `50 packets` or `64kB`, or raises a ValueError."""
        if match := _QUEUE.fullmatch(text.strip()):
            if match[2] in _BYTES_PER_UNIT:
                return cls(round(float(match[1]) * _BYTES_PER_UNIT[match[2]]), "bytes")
            return cls(int(float(match[1])), "packets")
        try:
            return cls(Duration.parse(text), "ms")
        except ValueError:
            raise ValueError("it needs its unit, as in 300ms, 50 packets or 64kB") from None

    def __str__(self) -> str:
        if self.unit == "bytes":
            return f"{self.amount}B" if self.amount % 1000 else f"{self.amount // 1000}kB"
        return f"{self.amount} packets" if self.unit == "packets" else str(self.amount)


def _checked_queue(text: str) -> str:
    limit = QueueLimit.parse(text)
    if not limit.amount:
        raise ValueError("the queue must hold at least one packet")
    return str(limit)


class Network(Options):
    """The path that packets take in simulated time. Their losses are the `channel`'s."""

    delay: Annotated[Duration, within("0ms", "10s")] = Field(
        Duration(0), description="one way, and the same back"
    )
    jitter: Annotated[Duration, within("0ms", "10s")] = Field(
        Duration(0), description="the standard deviation of the delay forwards"
    )
    reorder: bool = Field(False, description="whether packets may overtake")
    capacity: Annotated[
        int | float | Steps | CapacityFile | None, BeforeValidator(_parsed_capacity)
    ] = Field(None, description="a rate, steps of [time, rate], or a trace; by default unlimited")
    queue: Annotated[str, BeforeValidator(str), AfterValidator(_checked_queue)] = Field(
        "300ms", description="a drop-tail queue: a time at the mean capacity, packets or bytes"
    )
    aqm: Literal["none", "codel"] = Field(
        "none", description="active queue management, which drops packets before the queue is full"
    )
    competing: tuple[CompetingFlow, ...] = Field(
        (), description="flows that share the bottleneck, such as [{kind: tcp, start: 20s}]"
    )
    return_loss: float = Field(0, ge=0, le=1, description="the loss of requests and reports")
    pacing: Annotated[float, Field(ge=1, le=1e6)] | None = Field(
        None,
        description="the pacer's rate over the stream's; 1.1 under webrtc or congestion, and else "
        "no pacer",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.capacity and (self.competing or self.aqm != "none"):
            part = "network.competing" if self.competing else f"network.aqm: {self.aqm}"
            raise ValueError(f"{part} needs a bottleneck. Add network.capacity, such as 2M")
        if len(self.competing) > _MAX_COMPETING:
            raise ValueError(
                f"network.competing has {len(self.competing)} flows, and the limit is "
                f"{_MAX_COMPETING}"
            )
        return self

    @property
    def is_certain(self) -> bool:
        """Whether the network is known to do the same in every trial."""
        return not (self.jitter or self.return_loss % 1 or isinstance(self.capacity, CapacityFile))
