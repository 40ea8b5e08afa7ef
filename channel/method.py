"""The base of the methods in this package."""

from collections.abc import Collection
from typing import ClassVar

from pydantic import BaseModel

from channel.features import (
    Needs,
)


class Method(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """A method is its options: checked on construction, and hashable."""

    kind: str
    # What it needs of the point's other settings, and the conditions that it breaks.
    needs: ClassVar[Needs] = {}
    rules_out: ClassVar[Collection[str]] = ()
