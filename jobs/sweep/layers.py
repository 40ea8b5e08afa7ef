"""Represents settings as layers, which are flat mappings from dotted keys to values.

A point's settings are three layers merged in order: the base, a scheme, and the swept values.
"""

from typing import Any

from pydantic import BaseModel

from jobs.base.errors import SweepError
from jobs.sweep.families import FAMILIES

Layer = dict[str, Any]

CODEC = "encoder.codec"
# These keys take either a value or keys of their own, and each replaces the other.
_VALUES_OR_SECTIONS = ("network.capacity", CODEC)
RATE_KEYS = ("encoder.qp", "encoder.bitrate", "transport.bitrate")


def flatten(value: Any, key: str = "") -> Layer:
    """Flattens nested settings into dotted keys. A method's name is stored under its `kind`.

    >>> flatten({"channel": "gilbert", "channel.loss": 0.1, "encoder": {"qp": 8}})
    {'channel.kind': 'gilbert', 'channel.loss': 0.1, 'encoder.qp': 8}
    """
    if not isinstance(value, dict):
        is_method = key in FAMILIES or (key, value) == (CODEC, "plugin")
        return {f"{key}.kind" if is_method and value is not None else key: value}
    # An empty mapping sets nothing, but its key must still be one that exists.
    layer: Layer = {key: {}} if key and not value else {}
    for name, inner in value.items():
        leaves = flatten(inner, join(key, str(name)))
        if duplicates := layer.keys() & leaves.keys():
            raise SweepError(f"{min(duplicates).removesuffix('.kind')} is given twice.")
        layer |= leaves
    return layer


def join(key: str, name: str) -> str:
    """Appends a name to a dotted key, which may be empty."""
    return f"{key}.{name}" if key else name


def is_within(key: str, outer: str) -> bool:
    """Returns whether `key` is `outer` itself or a key nested in it."""
    return key == outer or key.startswith(outer + ".")


def selects(layer: Layer, family: str) -> bool:
    """Returns whether the layer selects a method of this family other than `none`."""
    return layer.get(f"{family}.kind") not in (None, "none")


def _without(layer: Layer, outer: str) -> Layer:
    return {key: value for key, value in layer.items() if not is_within(key, outer)}


def override(lower: Layer, upper: Layer) -> Layer:
    """Returns the two layers merged, with `upper` taking precedence over `lower`.

    Null restores the default of a key and of everything nested in it. A change of method keeps only
    those options that the new method has too. A congestion controller replaces a fixed rate.
    """
    replaced = RATE_KEYS if selects(upper, "congestion") else ()
    result = {key: value for key, value in lower.items() if key not in replaced}
    for key, value in upper.items():
        if value is None or key in _VALUES_OR_SECTIONS:
            result = _without(result, key)
        elif (section := key.rpartition(".")[0]) in _VALUES_OR_SECTIONS:
            result.pop(section, None)
        elif (family := key.removesuffix(".kind")) in FAMILIES:
            old, new = (FAMILIES[family].get(str(kind)) for kind in (lower.get(key), value))
            if old and new and old is not new:
                for option in _option_names(old, lower, family) - new.model_fields.keys():
                    result = _without(result, f"{family}.{option}")
    return result | upper


def takes_any_option(model: type[BaseModel]) -> bool:
    """Returns whether the model accepts options of any name, as a plug-in does."""
    return model.model_config.get("extra") == "allow"


def _option_names(method: type[BaseModel], layer: Layer, family: str) -> set[str]:
    if not takes_any_option(method):
        return set(method.model_fields)
    return {key.removeprefix(family + ".") for key in layer if is_within(key, family)}


def nest(layer: Layer) -> dict[str, Any]:
    """Turns dotted keys back into nested mappings, as the inverse of `flatten`.

    A null is dropped if another key sets something inside it.
    """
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
