"""Wraps a user's Python function as a metric of picture quality."""

import keyword
import math
from contextlib import suppress
from numbers import Real
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from codec.base.arrays import Bytes, Floats
from codec.metrics.catalogue import SSIM, Metric
from codec.metrics.meter import Meter
from codec.video.clip import Clip
from codec.video.size import Size
from jobs.plugins.options import PluginOptions
from jobs.plugins.picture import Picture


class MetricPlugin(PluginOptions, frozen=True):
    """Your own metric: `measure(source, shown)` returns a number for each picture."""

    kind: Literal["plugin"] = Field("plugin", description="of an item that is your own metric")
    name: str | None = Field(
        None, description="of a plug-in's column; by default that of its file or function"
    )
    less_is_better: bool | None = Field(
        None, description="of a plug-in; until it is given, verdicts say only higher or lower"
    )
    span: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="the most by which a plug-in's values can differ, for verdicts on rare losses",
    )
    entries: ClassVar = ("measure",)
    arguments: ClassVar = "source, shown"

    @model_validator(mode="after")
    def _check(self) -> Self:
        name = self.column
        if not (name.isascii() and name.isidentifier()) or keyword.iskeyword(name):
            raise ValueError(
                f"A metric cannot be called {name!r}. Give it a name of letters, digits and "
                "underscores, as in metrics: [{path: ..., name: my_metric}]"
            )
        return self

    @property
    def column(self) -> str:
        return self.title if self.name is None else self.name

    @property
    def metric(self) -> Metric:
        name, cap = self.column, self.span or math.inf
        return Metric(name, name, name, "", SSIM.digits, cap, 1, bool(self.less_is_better), self)

    @property
    def identity(self) -> list[Any]:
        return [self.column, self.script.digest, self.user_options]

    def meter(self, source: Clip, receivers: int) -> Meter:
        return _PluginMeter(self, source)

    def fingerprint(self, clip: Clip) -> float:
        """Measures a made-up picture, to tell a change in what the file imports or reads."""
        first = clip.pictures[0]
        altered = first ^ np.uint8(7)
        return self.value(Picture(first, clip.size, clip), Picture(altered, clip.size, clip))

    def value(self, source: Picture, shown: Picture) -> float:
        """Calls the user's function, and checks that it returns one finite number."""
        answer = self.call(source, shown)
        # An array or a tensor of one element will do. Each library has its own error for more.
        with suppress(Exception):
            number = answer.item() if hasattr(answer, "item") else answer
            if isinstance(number, Real) and math.isfinite(number):
                return float(number)
        shape = tuple(getattr(answer, "shape", ()))
        given = f"an array of shape {shape}" if math.prod(shape) != 1 else repr(answer)[:60]
        raise self.fault(f"the metric {self.column} must be one finite number, not {given}.")


class _PluginMeter(Meter):
    def __init__(self, plugin: MetricPlugin, source: Clip) -> None:
        self._plugin = plugin
        self._source = source
        self._values: list[list[float]] = []

    def add(self, number: int, original: Bytes, pictures: Bytes, padded: Size) -> None:
        clip = self._source
        pairs = ((Picture(original, clip.size, clip), Picture(p, padded, clip)) for p in pictures)
        self._values.append([self._plugin.value(*pair) for pair in pairs])

    def finish(self) -> Floats:
        return np.array(self._values).T
