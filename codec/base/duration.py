"""Defines a length of time in a sweep, which is written with its unit, as in `40ms` or `0.04s`."""

import re
from decimal import Decimal
from typing import Any, Self

from pydantic import AfterValidator
from pydantic_core import CoreSchema, core_schema

_MS_PER_UNIT: dict[str, Decimal | int] = {
    "us": Decimal("0.001"),
    "ms": 1,
    "s": 1000,
    "min": 60_000,
    "h": 3_600_000,
}
_PATTERN = rf"^ *([0-9]{{1,12}}\.?[0-9]{{0,12}}|\.[0-9]{{1,12}}) ?({'|'.join(_MS_PER_UNIT)}) *$"


class Duration(float):
    """A time in milliseconds. A bare number is refused, as its unit would be a guess.

    >>> Duration.parse("0.04s"), str(Duration.parse("1.5 min")), Duration(40).ns
    (40.0, '90s', 40000000)
    """

    @classmethod
    def parse(cls, value: Any) -> Self:
        """Returns the time that a sweep's value states, or raises a ValueError."""
        if isinstance(value, cls) or (value in (0, "0") and value is not False):
            return cls(value)
        if match := re.fullmatch(_PATTERN, str(value)):
            return cls(Decimal(match[1]) * _MS_PER_UNIT[match[2]])
        if re.fullmatch(r"[0-9.]{1,12}", str(value)):
            raise ValueError(f"a time needs its unit, as in {value}ms or {value}s")
        raise ValueError("it takes a time of 0 or more with its unit, such as 40ms or 0.04s")

    @property
    def ns(self) -> int:
        return round(self * 1_000_000)

    def __str__(self) -> str:
        value, unit = (self / 1000, "s") if self and self % 1000 == 0 else (float(self), "ms")
        return f"{Decimal(repr(value)).normalize():f}{unit}"

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        written = [core_schema.str_schema(pattern=_PATTERN), core_schema.literal_schema([0, "0"])]
        return core_schema.no_info_plain_validator_function(
            cls.parse,
            json_schema_input_schema=core_schema.union_schema([*written]),
            serialization=core_schema.simple_ser_schema("float"),
        )


def within(shortest: str, longest: str) -> AfterValidator:
    """Returns the annotation that keeps a `Duration` between these two times."""

    def checked(duration: Duration) -> Duration:
        if not Duration.parse(shortest) <= duration <= Duration.parse(longest):
            raise ValueError(f"it must be from {shortest} to {longest}")
        return duration

    return AfterValidator(checked)
