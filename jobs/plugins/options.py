"""Defines the options that channel plug-ins and concealment plug-ins share."""

from typing import Any

from pydantic import BaseModel, Field, model_validator

from jobs.base.numbers import parse_number

_BOOLEANS = {"true": True, "false": False}


class PluginOptions(BaseModel, frozen=True, extra="allow"):
    """Every option but `path` goes to the user's function, as a number, a flag or text."""

    path: str = Field(min_length=1, description="a Python file, which the sweep will run")

    @model_validator(mode="before")
    @classmethod
    def _parse_options(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {
            name: value if name in cls.model_fields else _parse_value(value)
            for name, value in given.items()
        }

    @property
    def user_options(self) -> dict[str, Any]:
        """The keyword arguments for the user's function."""
        return dict(self.model_extra or {})


def _parse_value(value: Any) -> Any:
    """Converts text that spells a number or a boolean, and returns any other value unchanged."""
    if not isinstance(value, str):
        return value
    number = parse_number(value)
    if number is None:
        return _BOOLEANS.get(value.lower(), value)
    return float(number) if abs(number) >= 2**63 else number
