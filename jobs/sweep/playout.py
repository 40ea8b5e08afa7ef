"""Defines the choices for `playout`: when a receiver behind a network shows each picture."""

from collections.abc import Collection
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field

from codec.base.duration import Duration, within
from codec.base.features import Condition, Needs
from codec.base.options import Options

_Time = Annotated[Duration, within("0ms", "1min")]
_ROOM_FOR_BUFFER_MS = 200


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
    buffer: _Time | Literal["adaptive"] = Field(
        "adaptive", description="libwebrtc's jitter buffer, or a fixed delay beyond the path's"
    )
    scored_after: _Time = Field(
        Duration(400),
        description="a picture is scored by what is shown so long after its capture; by default at "
        "least 3 times network.delay, and 200ms more",
    )
    needs: ClassVar[Needs] = {
        Condition.ERROR_PROPAGATION: "{part} shows only whole pictures, and cannot use {obstacle}",
    }

    @property
    def least_buffer(self) -> Duration:
        return self.buffer if isinstance(self.buffer, Duration) else Duration(0)

    def over(self, network_delay: Duration) -> Self:
        """Returns these settings with a default `scored_after` that suits a path this long.

        The jitter buffer leaves time for a retransmission, which must not be scored as a freeze.
        """
        least = Duration(3 * network_delay + _ROOM_FOR_BUFFER_MS)
        if "scored_after" in self.model_fields_set or least <= self.scored_after:
            return self
        changed = self.model_copy(update={"scored_after": least})
        changed.model_fields_set.remove("scored_after")
        return changed


class Deadline(Playout):
    """Shows each picture a fixed time after its capture, and conceals what is missing then."""

    kind: Literal["deadline"] = "deadline"
    latency: _Time = Field(description="the time from capture to display, such as 200ms")


PLAYOUTS: dict[str, type[Playout]] = {"none": Untimed, "wait": Wait, "deadline": Deadline}
