"""What the two kinds of plug-in share."""

from typing import Any

from pydantic import BaseModel, Field, model_validator

from jobs.base.numbers import parse_number

_FLAGS = {"true": True, "false": False}


class PluginOptions(BaseModel, frozen=True, extra="allow"):
    """Every option but `path` goes to the user's function, as a number, a flag or text."""

    path: str = Field(min_length=1, description="a Python file, which the sweep will run")

    @model_validator(mode="before")
    @classmethod
    def _understood(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {k: v if k in cls.model_fields else _meaning(v) for k, v in given.items()}

    @property
    def given(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


def _meaning(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    number = parse_number(value)
    if number is None:
        return _FLAGS.get(value.lower(), value)
    return float(number) if abs(number) >= 2**63 else number
