"""Gives the packet codes their `timeout`, which like every time in a sweep has a unit."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from channel.fec.base import Fec
from channel.fec.erasure import Erasure
from channel.fec.xor import Xor
from codec.base.duration import Duration, within
from codec.base.features import NEEDS_A_NETWORK, Condition, Needs


class _TimingOut(Fec):
    timeout: Annotated[Duration, within("1ms", "1h")] | None = Field(
        None, description="a group that is not full closes so long after its first packet"
    )
    key_needs: ClassVar[Mapping[str, Needs]] = {"timeout": {Condition.TIMED_LINK: NEEDS_A_NETWORK}}


class TimedErasure(Erasure, _TimingOut):
    __doc__ = Erasure.__doc__


class TimedXor(Xor, _TimingOut):
    __doc__ = Xor.__doc__


def timeout_of(fec: Fec) -> Duration | None:
    return fec.timeout if isinstance(fec, _TimingOut) else None
