"""Settings as flat layers of dotted keys: the base, then a scheme, then swept values."""

from typing import Any

from pydantic import BaseModel

from jobs.base.errors import SweepError
from jobs.sweep.families import FAMILIES

Layer = dict[str, Any]


def flatten(value: Any, key: str = "") -> Layer:
    """Nested and dotted keys alike become dotted, and a method's name becomes its `kind`.

    >>> flatten({"channel": "gilbert", "channel.loss": 0.1, "encoder": {"qp": 8}})
    {'channel.kind': 'gilbert', 'channel.loss': 0.1, 'encoder.qp': 8}
    """
    if not isinstance(value, dict):
        return {f"{key}.kind" if key in FAMILIES and value is not None else key: value}
    # An empty mapping sets nothing, but its key must still be one that exists.
    layer: Layer = {key: {}} if key and not value else {}
    for name, inner in value.items():
        leaves = flatten(inner, join(key, str(name)))
        if twice := layer.keys() & leaves.keys():
            raise SweepError(f"{min(twice).removesuffix('.kind')} is given twice.")
        layer |= leaves
    return layer


def join(key: str, name: str) -> str:
    return f"{key}.{name}" if key else name


def is_within(key: str, outer: str) -> bool:
    return key == outer or key.startswith(outer + ".")


def _without(layer: Layer, outer: str) -> Layer:
    return {key: value for key, value in layer.items() if not is_within(key, outer)}


def override(lower: Layer, upper: Layer) -> Layer:
    """`upper` laid over `lower`.

    Null restores the default of a key and all within it. A change of method keeps those options
    that the new method has too.
    """
    result = dict(lower)
    for key, value in upper.items():
        if value is None:
            result = _without(result, key)
        elif (family := key.removesuffix(".kind")) in FAMILIES:
            old, new = (FAMILIES[family].get(str(kind)) for kind in (lower.get(key), value))
            if old and new and old is not new:
                for option in _options(old, lower, family) - new.model_fields.keys():
                    result = _without(result, f"{family}.{option}")
    return result | upper


def takes_any_option(model: type[BaseModel]) -> bool:
    return model.model_config.get("extra") == "allow"


def _options(method: type[BaseModel], layer: Layer, family: str) -> set[str]:
    if not takes_any_option(method):
        return set(method.model_fields)
    return {key.removeprefix(family + ".") for key in layer if is_within(key, family)}


def nest(layer: Layer) -> dict[str, Any]:
    """The inverse of `flatten`, with nulls left out where something else is given within them."""
    tree: dict[str, Any] = {}
    for key in sorted(layer, key=lambda key: key.count(".")):
        *path, name = key.split(".")
        branch = tree
        for depth, part in enumerate(path, 1):
            if branch.get(part) is None:
                branch[part] = {}
            branch = branch[part]
            if not isinstance(branch, dict):
                outer = ".".join(path[:depth])
                raise SweepError(f"{key} cannot be set, for {outer} is given as a single value.")
        branch[name] = {} if layer[key] == {} else layer[key]
    return tree
