"""Defines a sweep's goal: a column to make the most or the least of, and bounds on others."""

import operator
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from codec.base.duration import Duration
from codec.base.options import OpenOptions, Options
from codec.metrics.catalogue import Metric
from jobs.base.numbers import parse_number
from jobs.sweep.call_metrics import FROZEN_TIME, STALL_TIME, AnyMetricName

_RELATIONS: dict[str, Callable[[float, float], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_BOUND = re.compile(rf"\s*({'|'.join(_RELATIONS)})\s*(.+?)\s*")
# The keys of a sweep count bits a second, and its columns kilobits. From here up, a bare number
# could be meant either way.
_AMBIGUOUS_RATE = 10_000


class Bound(NamedTuple):
    """A limit on a point's figure of a metric."""

    metric: Metric
    relation: str
    # In the metric's unit, or else a share of the call's duration.
    limit: float
    is_share_of_call: bool = False

    @classmethod
    def parse(cls, metric: Metric, text: str) -> Self:
        """Reads a bound as a sweep writes it, or raises a ValueError.

        >>> Bound.parse(STALL_TIME, "< 1.5s")[1:], Bound.parse(STALL_TIME, "<=1 %")[1:]
        (('<', 1500.0, False), ('<=', 0.01, True))
        """
        if not (match := _BOUND.fullmatch(text)):
            raise ValueError('it takes <, <=, > or >= and a number, in quotes, such as "< 1000"')
        relation, amount = match.groups()
        is_share_of_call = amount.endswith("%") and metric in (STALL_TIME, FROZEN_TIME)
        if metric.plugin:
            return cls(metric, relation, _limit(amount, metric, is_share=False))
        limit = _limit(amount, metric, is_share=is_share_of_call or metric.cap == 1)
        if limit < 0 or (limit == 0 and relation == "<"):
            raise ValueError(f"{metric.name} is never below 0")
        return cls(metric, relation, limit, is_share_of_call)

    def in_call_of(self, call_ms: float) -> "Bound":
        """Returns this bound in the metric's unit, for a call of that duration."""
        return (
            Bound(self.metric, self.relation, self.limit * call_ms)
            if self.is_share_of_call
            else self
        )

    def is_met_by(self, value: float) -> bool:
        return _RELATIONS[self.relation](value, self.limit)

    def __str__(self) -> str:
        if self.is_share_of_call:
            return f"{self.metric.column} {self.relation} {100 * self.limit:.10g} % of the call"
        return f"{self.metric.column} {self.relation} {self.limit:.10g} {self.metric.unit}".rstrip()


def _limit(text: str, metric: Metric, is_share: bool) -> float:
    """Returns the number of a bound in the metric's unit, or as a share."""
    is_rate = metric.unit == "kbit/s"
    if metric.unit == "ms" and parse_number(text) is None:
        return float(Duration.parse(text))
    number = parse_number(text if is_rate else text.removesuffix(metric.unit))
    if number is None or (text.endswith(("bps", "/s")) and not is_rate):
        raise ValueError(f"{text} is not a number" + f" of {metric.unit}" * bool(metric.unit))
    if text.endswith("%") and not is_share:
        raise ValueError(f"{metric.name} is not a share, so it takes no %")
    if is_share and number > 1:
        raise ValueError("it is a share, from 0 to 1 or from 0% to 100%")
    if is_rate and text[-1].isalpha():
        return number / 1000
    if is_rate and number >= _AMBIGUOUS_RATE:
        thousands = f"{number / 1000:g}"
        raise ValueError(f"that could be bit/s or kbit/s. Write {thousands}k or {thousands}M")
    return number


class Bounds(OpenOptions):
    """The text of each bound, by its metric's name or column."""


def as_list(value: Any) -> Any:
    """Lets a key that takes a list be given its only item."""
    return [value] if isinstance(value, str | dict) else value


class Goal(Options):
    """Asks for the best of the sweep's choices, and not for every point's figures."""

    maximise: AnyMetricName | None = Field(
        None, description="the metric or column of which the most is best"
    )
    minimise: AnyMetricName | None = Field(
        None, description="the metric or column of which the least is best"
    )
    subject_to: Bounds | None = Field(
        None, description='bounds on metrics or columns, such as {stall_ms: "< 1%"}'
    )
    over: Annotated[tuple[str, ...], BeforeValidator(as_list)] = Field(
        (),
        description="the keys that are choices, of which one may be scheme; by default all but "
        "those of source, channel and network. Other swept keys are conditions",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.maximise) == bool(self.minimise):
            raise ValueError("goal needs either maximise or minimise, such as maximise: psnr_y")
        return self

    @property
    def objective(self) -> str:
        return str(self.maximise or self.minimise)

    @property
    def written_bounds(self) -> list[tuple[str, str]]:
        """Each bound's metric and text. A comma parts a lower and an upper bound on one metric."""
        given = self.subject_to.given if self.subject_to else {}
        return [(name, part) for name, text in given.items() for part in _parts(str(text))]

    def bounds(self, known: Mapping[str, Metric]) -> list[Bound]:
        return [Bound.parse(known[name], text) for name, text in self.written_bounds]


def _parts(text: str) -> list[str]:
    return re.split(r",\s*(?=[<>])", text)
