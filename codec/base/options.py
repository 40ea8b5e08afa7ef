"""The base of every validated group of options."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

from pydantic import BaseModel

from codec.base.features import Needs


class Options(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """A method, or a section of a sweep. It is checked on construction, and is hashable."""

    # What a method needs of the codec and of the other settings, and the conditions that it breaks.
    needs: ClassVar[Needs] = {}
    rules_out: ClassVar[Collection[str]] = ()
    # The same for each key of a section. They apply if that key is not at its default.
    key_needs: ClassVar[Mapping[str, Needs]] = {}
    key_rules_out: ClassVar[Mapping[str, Collection[str]]] = {}

    def conditional_needs(self) -> Mapping[str, Needs]:
        """Returns the needs that depend on options' values, under what a message calls each."""
        return {}


class OpenOptions(BaseModel, frozen=True, extra="allow", allow_inf_nan=False):
    """Takes any other option too, for someone else to judge."""

    @property
    def given(self) -> dict[str, Any]:
        return dict(self.model_extra or {})
