"""Defines the options of the channels `bernoulli` and `gilbert`, which may depend on the time."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from channel.models.base import Channel, Process
from channel.models.bernoulli import Bernoulli
from channel.models.gilbert import Gilbert, check_burst
from channel.models.timed import LossInTime
from codec.base.duration import Duration
from codec.base.features import NEEDS_A_NETWORK, Condition, Needs
from jobs.base.numbers import parse_number
from jobs.sweep.steps import Steps, parse_steps

_SHORTEST_FADE, _LONGEST_FADE = Duration(1), Duration.parse("1h")


def _number(value: Any) -> float | None:
    number = parse_number(value) if isinstance(value, str) else value
    return number if isinstance(number, int | float) and not isinstance(number, bool) else None


def _share(value: Any) -> float:
    if (number := _number(value)) is None:
        raise ValueError("it takes a number, such as 0.1, 1e-3 or 10%")
    if not 0 <= number <= 1:
        hint = f". Write {number}% or {number / 100:g}" if 1 < number <= 100 else ""
        raise ValueError(f"it is a share from 0 to 1{hint}")
    return float(number)


def _parsed_loss(value: Any) -> float | Steps:
    if isinstance(value, list | tuple):
        return parse_steps(value, _share, "a loss, as in [[0s, 1%], [40s, 10%]]")
    return _share(value)


def _parsed_burst(value: Any) -> float | str:
    """A time stays a text with its unit, so that it never equals a number of packets."""
    if (number := _number(value)) is not None:
        if not 1 <= number < 2**63:
            raise ValueError("it counts packets, 1 or more, or is a time such as 30ms")
        return float(number)
    if not _SHORTEST_FADE <= (time := Duration.parse(value)) <= _LONGEST_FADE:
        raise ValueError("a time must be from 1ms to 1h")
    return str(time)


Loss = Annotated[Annotated[float, Field(ge=0, le=1)] | Steps, BeforeValidator(_parsed_loss)]


class _LossChannel(Channel):
    loss: Loss

    @property
    def _steps(self) -> tuple[tuple[int, float], ...]:
        if isinstance(self.loss, tuple):
            return tuple((start.ns, loss) for start, loss in self.loss)
        return ((0, self.loss),)

    @property
    def is_certain(self) -> bool:
        return all(loss in (0, 1) for _, loss in self._steps)

    def conditional_needs(self) -> dict[str, Needs]:
        timed = {"channel.loss in steps": isinstance(self.loss, tuple)}
        timed["channel.burst as a time"] = isinstance(dict(self).get("burst"), str)
        return {name: {Condition.TIMED_LINK: NEEDS_A_NETWORK} for name in timed if timed[name]}


class BernoulliChannel(_LossChannel):
    """Loses each packet independently."""

    kind: Literal["bernoulli"] = "bernoulli"
    loss: Loss = Field(
        description="the probability that a packet is lost, or steps of [time, loss]"
    )

    def open(self, locate: Callable[[str], Path]) -> Process:
        return (
            LossInTime(self._steps) if isinstance(self.loss, tuple) else Bernoulli(loss=self.loss)
        )


class GilbertChannel(_LossChannel):
    """Loses packets in bursts: a two-state Markov chain, started in its steady state.

    After a loss, the next packet arrives with probability 1/burst. After an arrival, it is lost
    with probability loss / (burst × (1 − loss)). A loss of 1 loses everything, whatever the burst.

    If the burst is a time, the link fades for that long on average, and loses all that is sent
    meanwhile. The fades and the gaps between them have exponential lengths.
    """

    kind: Literal["gilbert"] = "gilbert"
    loss: Loss = Field(description="the share lost in the long run, or steps of [time, loss]")
    burst: Annotated[Annotated[float, Field(ge=1)] | str, BeforeValidator(_parsed_burst)] = Field(
        description="the mean length of a run of losses: in packets, or a time such as 30ms"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not isinstance(self.burst, str):
            for _, loss in self._steps:
                check_burst(loss, self.burst)
        return self

    def open(self, locate: Callable[[str], Path]) -> Process:
        if isinstance(self.burst, str):
            return LossInTime(self._steps, fade_ns=Duration.parse(self.burst).ns)
        if isinstance(self.loss, tuple):
            return LossInTime(self._steps, burst_packets=self.burst)
        return Gilbert(loss=self.loss, burst=self.burst)
