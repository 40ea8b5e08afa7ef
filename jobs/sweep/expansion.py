"""Schemes × swept values: the validated settings of every point."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from pydantic import BaseModel

from jobs.base.errors import SweepError
from jobs.sweep.document import DEFAULT_SCHEME, Axes, Document, split_scheme, without_patterns
from jobs.sweep.labels import value_at
from jobs.sweep.layers import Layer, flatten, nest, override
from jobs.sweep.run_settings import RunSettings
from jobs.sweep.settings import PointSettings
from jobs.sweep.validation import build, field_value, point_settings

MOST_POINTS = 20_000


@dataclass(frozen=True)
class Sweep:
    document: Document
    run: RunSettings
    # Each point's scheme and settings.
    points: list[tuple[str, PointSettings]]


def expand(document: Document) -> Sweep:
    document = without_patterns(document)
    written = document.schemes or {DEFAULT_SCHEME: {}}
    schemes = {name: split_scheme(scheme) for name, scheme in written.items()}
    count = sum(
        prod(map(len, [*document.axes.values(), *own.values()])) for _, own in schemes.values()
    )
    if count > MOST_POINTS:
        raise SweepError(f"The sweep has {count:,} points. The limit is {MOST_POINTS:,}.")
    run = build(RunSettings, nest(document.run), "")
    points: dict[tuple[str, PointSettings], None] = {}
    unreached = set(document.insisted) - document.axes.keys()
    for name, (scheme, own_axes) in schemes.items():
        for swept in _combinations(name, scheme, document.axes, own_axes):
            layer = override(override(document.base, scheme), swept)
            settings = _validated(layer, name if document.schemes else None, swept)
            if (name, settings) in points:
                raise SweepError(f"sweep gives the same point twice ({_described(swept)}).")
            points[name, settings] = None
            unreached -= layer.keys() - scheme.keys() - swept.keys()
        _check_replaced_values(document.base, settings)
    if unreached & document.base.keys():
        key = min(unreached & document.base.keys()).removesuffix(".kind")
        raise SweepError(
            f"--set {key} would change nothing: schemes or sweep replace it everywhere."
        )
    return Sweep(document, run, list(points))


def _combinations(name: str, scheme: Layer, shared: Axes, own: Axes) -> Iterator[Layer]:
    """The swept values of each of a scheme's points."""
    axes = [
        (key, [flatten(v, key) for v in values]) for key, values in [*shared.items(), *own.items()]
    ]
    swept_by: dict[str, str] = {}
    for key, choices in axes:
        for leaf in sorted({leaf for choice in choices for leaf in choice}):
            if leaf in swept_by:
                raise SweepError(f"sweep sets {leaf} twice: under {swept_by[leaf]} and {key}.")
            swept_by[leaf] = key
    if both := scheme.keys() & swept_by.keys():
        key = min(both).removesuffix(".kind")
        raise SweepError(f"Scheme {name} sets {key}, which is also swept. Keep one of the two.")
    for chosen in product(*(choices for _, choices in axes)):
        yield {key: value for choice in chosen for key, value in choice.items()}


def _validated(layer: Layer, scheme: str | None, swept: Layer) -> PointSettings:
    try:
        return point_settings(layer)
    except SweepError as error:
        where = ", ".join(filter(None, (scheme and f"scheme {scheme}", _described(swept))))
        raise SweepError(f"{error} (At {where}.)" if where else str(error)) from None


def _check_replaced_values(base: Layer, settings: PointSettings) -> None:
    """A mistake in the base is a mistake even where every point replaces it."""
    for key, value in base.items():
        outer, _, name = key.rpartition(".")
        owner: Any = value_at(settings, outer)
        is_option = isinstance(owner, BaseModel) and name in type(owner).model_fields
        if is_option and name != "kind" and value is not None:
            field_value(type(owner), name, value, key)


def _described(swept: Layer) -> str:
    return ", ".join(f"{key.removesuffix('.kind')}={value}" for key, value in swept.items())
