"""The base classes of every validated group of options."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

from pydantic import BaseModel

from codec.base.features import Needs


class Options(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True):
    """The options of a method, or a section of a sweep. They are validated and hashable."""

    # What a method needs of the codec and of the other settings, and the conditions that it breaks.
    needs: ClassVar[Needs] = {}
    rules_out: ClassVar[Collection[str]] = ()
    # The needs and the broken conditions of each key of a section. They apply only if that key is
    # not at its default.
    key_needs: ClassVar[Mapping[str, Needs]] = {}
    key_rules_out: ClassVar[Mapping[str, Collection[str]]] = {}

    def conditional_needs(self) -> Mapping[str, Needs]:
        """Returns the needs that depend on options' values, keyed by their names in messages."""
        return {}


class OpenOptions(BaseModel, frozen=True, extra="allow", allow_inf_nan=False):
    """A group of options that also accepts unknown keys, which other code validates."""

    @property
    def given(self) -> dict[str, Any]:
        """The options that were given but are not declared as fields."""
        return dict(self.model_extra or {})
