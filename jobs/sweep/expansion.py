"""Expands schemes and swept values into the validated settings of every point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from pydantic import BaseModel

from channel.control.base import NoControl
from jobs.base.errors import SweepError
from jobs.sweep.call_metrics import CALL_METRICS, COMPETING_RATE, HEIGHT, TARGET_RATE, UTILISATION
from jobs.sweep.choices import check_goal
from jobs.sweep.document import DEFAULT_SCHEME, Axes, Document, expand_patterns, split_scheme
from jobs.sweep.labels import value_at
from jobs.sweep.layers import CODEC, Layer, flatten, nest, override
from jobs.sweep.metric_names import check_metric_names
from jobs.sweep.playout import Wait
from jobs.sweep.run_settings import RunSettings
from jobs.sweep.settings import PointSettings
from jobs.sweep.validation import build, field_value, point_settings, suggestion

MAX_POINTS = 20_000
# Each of these metrics has a value only where its key is set.
_KEYS_OF_METRICS = {
    UTILISATION.name: "network.capacity",
    COMPETING_RATE.name: "network.competing",
    TARGET_RATE.name: "congestion",
    HEIGHT.name: "congestion",
}


@dataclass(frozen=True)
class Sweep:
    """A sweep that has been expanded into points and validated."""

    document: Document
    run: RunSettings
    # Each point's scheme and settings.
    points: list[tuple[str, PointSettings]]


def expand(document: Document) -> Sweep:
    """Returns a point for each scheme and each combination of swept values.

    A point's settings are the base, overridden by its scheme and then by its swept values. Raises a
    SweepError if a point is invalid or occurs twice, or if a `--set` would have no effect.
    """
    document = expand_patterns(document)
    written_schemes = document.schemes or {DEFAULT_SCHEME: {}}
    schemes = {name: split_scheme(scheme) for name, scheme in written_schemes.items()}
    count = sum(
        prod(map(len, [*document.axes.values(), *own.values()])) for _, own in schemes.values()
    )
    if count > MAX_POINTS:
        raise SweepError(f"The sweep has {count:,} points. The limit is {MAX_POINTS:,}.")
    run = build(RunSettings, nest(document.run), "")
    points: dict[tuple[str, PointSettings], None] = {}
    unused_overrides = set(document.insisted) - document.axes.keys()
    for name, (scheme, own_axes) in schemes.items():
        for swept in _combinations(name, scheme, document.axes, own_axes):
            layer = override(override(document.base, scheme), swept)
            settings = _validated(layer, name if document.schemes else None, swept)
            if (name, settings) in points:
                raise SweepError(f"sweep gives the same point twice ({_describe(swept)}).")
            points[name, settings] = None
            unused_overrides -= layer.keys() - scheme.keys() - swept.keys()
        _check_replaced_values(document.base, settings)
    if unused_overrides & document.base.keys():
        key = min(unused_overrides & document.base.keys()).removesuffix(".kind")
        raise SweepError(
            f"--set {key} would change nothing: schemes or sweep replace it everywhere."
        )
    check_metric_names(run.measures.plugins, document.swept_keys)
    for words, name in run.judged:
        if name not in run.known:
            hint = suggestion(name, run.known)
            raise SweepError(f"{words} {name}, which is not a metric.{hint}")
        _check_metric(words, run.known[name].name, [settings for _, settings in points])
    if run.goal:
        check_goal(run.goal, run, document, list(points))
    return Sweep(document, run, list(points))


def _check_metric(words: str, metric: str, points: Sequence[PointSettings]) -> None:
    """Raises a SweepError unless every point has values of a metric that steers the run."""
    if metric in CALL_METRICS and not all(settings.network for settings in points):
        raise SweepError(f"{words} {metric}, which only a point with a network has.")
    key = _KEYS_OF_METRICS.get(metric)
    if key and any(value_at(settings, key) in (None, (), NoControl()) for settings in points):
        raise SweepError(f"{words} {metric}, which needs {key} at every point.")


def _combinations(name: str, scheme: Layer, shared: Axes, own: Axes) -> Iterator[Layer]:
    """Yields the swept values of each point of one scheme."""
    axes = [
        (key, [flatten(value, key) for value in values])
        for key, values in [*shared.items(), *own.items()]
    ]
    swept_by: dict[str, str] = {}
    for key, choices in axes:
        for leaf in sorted({leaf for choice in choices for leaf in choice}):
            if leaf in swept_by:
                raise SweepError(f"sweep sets {leaf} twice: under {swept_by[leaf]} and {key}.")
            swept_by[leaf] = key
    given, swept = ({*keys, *[CODEC] * (f"{CODEC}.kind" in keys)} for keys in (scheme, swept_by))
    if conflicts := given & swept:
        key = min(conflicts).removesuffix(".kind")
        raise SweepError(f"Scheme {name} sets {key}, which is also swept. Keep one of the two.")
    for chosen in product(*(choices for _, choices in axes)):
        yield {key: value for choice in chosen for key, value in choice.items()}


def _validated(layer: Layer, scheme: str | None, swept: Layer) -> PointSettings:
    """Returns a point's settings. An error message also says which point is at fault."""
    try:
        settings = point_settings(layer)
        # This is not among the settings' own checks, which a stored point must pass too.
        method = layer.get("decoder.concealment.kind")
        if isinstance(settings.playout, Wait) and method not in (None, "freeze"):
            raise SweepError(
                f"playout: wait shows only whole pictures, so decoder.concealment: {method} would "
                "do nothing. Set it only in the schemes that have playout: deadline."
            )
        return settings
    except SweepError as error:
        where = ", ".join(filter(None, (scheme and f"scheme {scheme}", _describe(swept))))
        raise SweepError(f"{error} (At {where}.)" if where else str(error)) from None


def _check_replaced_values(base: Layer, settings: PointSettings) -> None:
    """Validates the base's values, to report a mistake even if every point overrides it."""
    for key, value in base.items():
        outer, _, name = key.rpartition(".")
        owner: Any = value_at(settings, outer)
        is_option = isinstance(owner, BaseModel) and name in type(owner).model_fields
        if is_option and name != "kind" and value is not None:
            field_value(type(owner), name, value, key)


def _describe(swept: Layer) -> str:
    return ", ".join(f"{key.removesuffix('.kind')}={value}" for key, value in swept.items())
