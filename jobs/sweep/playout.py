"""Defines the choices for `playout`: when a receiver behind a network shows each picture."""

from collections.abc import Collection
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from codec.base.duration import Duration, within
from codec.base.features import Condition, Needs
from codec.base.options import Options

_Time = Annotated[Duration, within("0ms", "1min")]


class Playout(Options):
    """The base class of every value of the sweep's `playout` key."""

    kind: str


class Untimed(Playout):
    """Takes no account of time, as there is no network."""

    kind: Literal["none"] = "none"
    rules_out: ClassVar[Collection[str]] = (Condition.TIMED_LINK,)


class Wait(Playout):
    """Shows each picture once it and its references are whole, as WebRTC does. Lateness stalls.

    Nothing is concealed. A picture is passed over once a later one has been shown.
    """

    kind: Literal["wait"] = "wait"
    buffer: _Time = Field(Duration(0), description="the least delay beyond the path's")
    scored_after: _Time = Field(
        Duration(400), description="a picture is scored by what is shown so long after its capture"
    )
    needs: ClassVar[Needs] = {
        Condition.ERROR_PROPAGATION: "{part} shows only whole pictures, and cannot use {obstacle}",
    }


class Deadline(Playout):
    """Shows each picture a fixed time after its capture, and conceals what is missing then."""

    kind: Literal["deadline"] = "deadline"
    latency: _Time = Field(description="the time from capture to display, such as 200ms")


PLAYOUTS: dict[str, type[Playout]] = {"none": Untimed, "wait": Wait, "deadline": Deadline}
