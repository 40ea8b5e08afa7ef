"""Defines the base class of the channel models, packings, framings and FEC schemes."""

from collections.abc import Collection
from typing import ClassVar

from pydantic import BaseModel

from channel.features import TIMED_LINK, Needs

NEEDS_A_NETWORK: Needs = {
    TIMED_LINK: "{part} needs simulated time. Add a network, such as network.delay: 40ms"
}


class Method(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True):
    """A method consists of its options, which are checked on construction. It is hashable."""

    kind: str
    # The conditions that the sweep point's other settings must meet, and those that it breaks.
    needs: ClassVar[Needs] = {}
    rules_out: ClassVar[Collection[str]] = ()
