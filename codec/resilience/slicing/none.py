from collections.abc import Collection
from typing import ClassVar, Literal

from codec.base.features import (
    Condition,
    Needs,
)
from codec.resilience.slicing.base import Slicing


class NoSlices(Slicing):
    """No GOB headers: a picture is one segment."""

    kind: Literal["none"] = "none"
    needs: ClassVar[Needs] = {}
    rules_out: ClassVar[Collection[str]] = (Condition.SEVERAL_SEGMENTS,)
