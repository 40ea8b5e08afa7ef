"""Schemes × swept values: the validated settings of every point."""

from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from pydantic import BaseModel

from jobs.errors import SweepError
from jobs.sweep.document import DEFAULT_SCHEME, Document
from jobs.sweep.labels import value_at
from jobs.sweep.layers import Layer, flatten, override
from jobs.sweep.settings import PointSettings, RunSettings
from jobs.sweep.validation import build, field_value, point_settings

MOST_POINTS = 20_000


@dataclass(frozen=True)
class Sweep:
    document: Document
    run: RunSettings
    # Each point's scheme and settings.
    points: list[tuple[str, PointSettings]]


def expand(document: Document) -> Sweep:
    schemes = document.schemes or {DEFAULT_SCHEME: {}}
    count = len(schemes) * prod(map(len, document.axes.values()))
    if count > MOST_POINTS:
        raise SweepError(f"The sweep has {count:,} points. The limit is {MOST_POINTS:,}.")
    run = build(RunSettings, document.run, "")
    axes = {key: [flatten(v, key) for v in values] for key, values in document.axes.items()}
    _refuse_overlaps(schemes, axes)
    points: dict[tuple[str, PointSettings], None] = {}
    unreached = set(document.insisted) - axes.keys()
    for name, scheme in schemes.items():
        for choices in product(*axes.values()):
            swept = {key: value for choice in choices for key, value in choice.items()}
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


def _refuse_overlaps(schemes: dict[str, Layer], axes: dict[str, list[Layer]]) -> None:
    swept_by: dict[str, str] = {}
    for key, choices in axes.items():
        for leaf in sorted({leaf for choice in choices for leaf in choice}):
            if swept_by.setdefault(leaf, key) != key:
                raise SweepError(f"sweep sets {leaf} twice: under {swept_by[leaf]} and {key}.")
    for name, scheme in schemes.items():
        if both := scheme.keys() & swept_by.keys():
            key = min(both).removesuffix(".kind")
            raise SweepError(f"Scheme {name} sets {key}, which is also swept. Keep one of the two.")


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
