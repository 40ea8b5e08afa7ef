"""Builds validated settings from plain data.

Each error message names the key at fault and, where there is one, the nearest valid choice.
"""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

from channel.fec.base import BitCode, Fec
from codec.base.duration import Duration
from codec.metrics.catalogue import METRICS
from codec.registry import CODECS
from codec.settings import EncoderSettings
from jobs.base.errors import SweepError
from jobs.base.numbers import parse_number
from jobs.plugins.codec.options import CodecPlugin
from jobs.plugins.fec import FecPlugin
from jobs.plugins.metric import MetricPlugin
from jobs.sweep.families import FAMILIES
from jobs.sweep.layers import CODEC, RATE_KEYS, Layer, join, nest, selects, takes_any_option
from jobs.sweep.run_settings import RunSettings
from jobs.sweep.settings import PointSettings

Model = TypeVar("Model", bound=BaseModel)

_PLUGIN_FORM = (
    "A plug-in is {kind: plugin, path: FILE.py}, with its options beside path. From Python, path "
    "may be the class itself."
)


def point_settings(layer: Layer) -> PointSettings:
    """Returns the validated settings of one point, from its merged layer."""
    # Defaults are filled in, so that a point is the same whether or not its sweep spells them out.
    # An unknown codec is refused when the settings are built.
    name = layer.get(CODEC) or layer.get(f"{CODEC}.kind") or EncoderSettings().codec
    if codec := CODECS.get(str(name)):
        if all(layer.get(key) is None for key in RATE_KEYS) and not selects(layer, "congestion"):
            layer = layer | {"encoder.qp": codec.default_qp}
        defaults = {f"{key}.kind": kind for key, kind in codec.defaults.items()}
        layer = layer | {key: kind for key, kind in defaults.items() if not layer.get(key)}
    channel = FAMILIES["channel"].get(str(layer.get("channel.kind")))
    fec = FAMILIES["transport.fec"].get(str(layer.get("transport.fec.kind")), Fec)
    if (
        selects(layer, "feedback")
        and (issubclass(fec, BitCode) or (layer.get("transport.fec.k") and fec is not FecPlugin))
        and getattr(channel, "flips_bits", False)
        and layer.get("transport.flush") is None
    ):
        layer = layer | {"transport.flush": True}
    has_network = layer.get("network") is not None or any(
        key.startswith("network.") for key in layer
    )
    if has_network and not layer.get("playout.kind"):
        kind = "wait" if layer.get("playout.latency") is None else "deadline"
        layer = layer | {"playout.kind": kind}
    return build(PointSettings, nest(layer), "")


def build(model: type[Model], data: Any, key: str) -> Model:
    """Validates `data` as an instance of `model`. `key` is its dotted key, for messages."""
    if not isinstance(data, dict):
        example = f"{key}: {{{next(iter(model.model_fields), 'NAME')}: {_shown(data)}}}"
        raise SweepError(f"{key} needs keys and values, such as {example}.")
    for name in sorted(data.keys() - model.model_fields.keys()):
        if not takes_any_option(model):
            raise SweepError(_unknown_key_message(model, key, name))
    values = {
        name: field_value(model, name, value, join(key, name))
        for name, value in data.items()
        if value is not None
    }
    for name, field in model.model_fields.items():
        if field.is_required() and name not in values:
            owner = f"{key}: {data['kind']}" if data.get("kind") else key
            raise SweepError(f"{owner} needs {key}.{name}, {field.description}.")
    try:
        return model(**values)
    except ValidationError as error:
        raise SweepError(error.errors()[0]["msg"].removeprefix("Value error, ") + ".") from None


def field_value(model: type[BaseModel], name: str, value: Any, key: str) -> Any:
    """Parses and validates `value` for the field `name` of `model`, whose dotted key is `key`."""
    if key in FAMILIES:
        return _build_method(value, key)
    if key == CODEC and isinstance(value, dict):
        if value.get("kind") == "plugin":
            return build(CodecPlugin, value, key)
        if value.keys() != {"kind"}:
            raise SweepError(
                f"{key} takes a name such as h264, or {{kind: plugin, path: FILE}}. Only a plug-in "
                f"has options such as {key}.{min(value.keys() - {'kind'}, default='path')}."
            )
        value = value["kind"]
    if name not in model.model_fields:
        if isinstance(value, dict | list):
            raise SweepError(f"{key} takes a single value. To try several, list them under sweep.")
        return value
    annotation = model.model_fields[name].annotation
    for section in filter(is_model, types_of(annotation)):
        if section is MetricPlugin:
            return _build_metrics(value if isinstance(value, list) else [value], key)
        if get_origin(annotation) is tuple:
            return _build_each(section, value, key)
        if isinstance(value, dict) or annotation in (section, section | None):
            return build(section, value, key)
    if isinstance(value, dict):
        if value.keys() != {"kind"}:
            inner = ", ".join(f"{key}.{option}" for option in value if option != "kind")
            raise SweepError(f"{key} takes a single value, not {inner or 'a mapping'}.")
        value = value["kind"]
    takes_list = any(get_origin(each) is tuple for each in types_of(annotation))
    if isinstance(value, list) and not takes_list:
        raise SweepError(f"{key} takes a single value. To try several, list them under sweep.")
    types = set(types_of(annotation))
    parsed = value
    # A key that takes an int or a string, such as a trace's column, holds a number or a name.
    if {int, str} <= types and isinstance(value, str):
        parsed = int(value) if re.fullmatch("[0-9]{1,9}", value) else value
    elif {float, str} <= types and Duration not in types and isinstance(value, str):
        # Any other text is left for the check of the words that the key takes.
        parsed = value if (number := parse_number(value)) is None else number
    elif {int, float} & types and not {Duration, str} & types:
        parsed = _as_number(value, key)
    try:
        return _adapter(model, name).validate_python(parsed)
    except ValidationError as error:
        raise SweepError(f"{key} cannot be {_shown(value)}: {_reason(error, key)}.") from None


def _build_each(model: type[Model], items: Any, key: str) -> tuple[Model, ...]:
    """Builds a list of models that each have a `kind`. An item may be just the name of that."""
    if not isinstance(items, list) or any(isinstance(item, list) for item in items):
        example = f"[{{kind: {get_args(model.model_fields['kind'].annotation)[0]}}}]"
        raise SweepError(
            f"{key} takes one list, such as {example}. To try several, list those lists under "
            f"sweep, as in [[], {example}]."
        )
    return tuple(
        build(model, item if isinstance(item, dict) else {"kind": item}, key) for item in items
    )


def _build_metrics(items: list[Any], key: str) -> tuple[str | MetricPlugin, ...]:
    """Builds a list of the names of metrics and of plug-ins."""
    for item in items or [""]:
        if not isinstance(item, dict) and item not in list(METRICS):
            raise SweepError(
                f"{key} cannot be {_shown(item)}.{suggestion(str(item), METRICS)} The choices are "
                f"{', '.join(METRICS)}, and {{kind: plugin, path: FILE.py}}."
            )
    return tuple(build(MetricPlugin, it, key) if isinstance(it, dict) else it for it in items)


def _build_method(data: Any, key: str) -> BaseModel:
    """Builds the method that `data` selects from the family of `key`, with its options."""
    table = FAMILIES[key]
    options = data if isinstance(data, dict) else {"kind": data}
    kind = options.get("kind") or next(iter(table))
    if isinstance(kind, list):
        raise SweepError(f"{key} takes a single method. To try several, list them under sweep.")
    if not isinstance(kind, str) or kind not in table:
        # A file's name, a Python object or a class under `kind` is meant as a plug-in.
        if "plugin" in table and re.search(r"\.py\b|^<", str(kind)):
            raise SweepError(f"{key} cannot be written so. {_PLUGIN_FORM}")
        raise SweepError(
            f"{key} cannot be {_shown(kind)}.{suggestion(str(kind), table)} "
            f"The choices are {', '.join(table)}."
        )
    return build(table[kind], options | {"kind": kind}, key)


def _as_number(value: Any, key: str) -> Any:
    number = parse_number(value) if isinstance(value, str) else value
    if number is None or isinstance(number, bool):
        raise SweepError(
            f"{key} cannot be {_shown(value)}: it takes a number, such as 0.1, 1e-3, 10% or 64k."
        )
    if isinstance(number, int) and abs(number) >= 2**63:
        raise SweepError(f"{key} cannot be {_shown(value)}: it is too large.")
    return number


def is_model(annotation: Any) -> bool:
    """Returns whether a type annotation is a pydantic model."""
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def types_of(annotation: Any) -> Iterator[Any]:
    """Yields an annotation and all the types nested in it. A Literal gives its values' types."""
    if get_origin(annotation) is Literal:
        yield from map(type, get_args(annotation))
    else:
        yield annotation
        for argument in get_args(annotation):
            yield from types_of(argument)


@cache
def _adapter(model: type[BaseModel], name: str) -> TypeAdapter[Any]:
    field = model.model_fields[name]
    annotated: Any = Annotated[field.annotation, *field.metadata, None]
    return TypeAdapter(annotated)


def _reason(error: ValidationError, key: str) -> str:
    """Rewords pydantic's first error, with a hint for the common mistakes."""
    detail = error.errors()[0]
    value = detail["input"]
    limits = detail.get("ctx", {})
    reason = detail["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if detail["type"] == "tuple_type":
        return f"it must be a list, such as [{value}]"
    if detail["type"] == "float_parsing" and (words := error.errors()[-1].get("ctx")):
        return f"it takes a number, such as 0.2 or 20%, or {words['expected']}"
    if limits.get("le") == 1 and value <= 100:
        return f"it is a share from 0 to 1. Write {value}% or {value / 100:g}"
    if key.endswith("bitrate") and "ge" in limits and value >= 1:
        return f"it counts bits a second, 1000 or more. Did you mean {value}k"
    return reason


def _unknown_key_message(model: type[BaseModel], key: str, name: str) -> str:
    names = [known for known in model.model_fields if known != "kind"]
    if key in FAMILIES:
        kind = model.model_fields["kind"].default
        others = [other for other, method in FAMILIES[key].items() if name in method.model_fields]
        # A method whose name misleads can say what people usually mean by it.
        advice = getattr(model, "advice", None)
        return (
            f"{key}.{name} is not an option of {kind}, which has {', '.join(names) or 'none'}."
            + (f" It belongs to {' and '.join(others)}." if others else suggestion(name, names))
            + (f" {advice}." if advice and others else "")
            + f" {_PLUGIN_FORM}" * (others == ["plugin"])
        )
    if model is PointSettings:
        if name in RunSettings.model_fields:
            return f"{name} holds for the whole sweep: it cannot be swept, or set by a scheme."
        names += [*RunSettings.model_fields, "schemes", "sweep"]
    elsewhere = [known for known in _all_keys() if known.endswith(f".{name}")]
    hint = f" Did you mean {' or '.join(elsewhere)}?" if elsewhere else suggestion(name, names)
    return f"{join(key, name)} is not a key.{hint} The keys here are {', '.join(names)}."


def _all_keys() -> list[str]:
    fields = PointSettings.model_fields
    sections = {name: [*filter(is_model, types_of(fields[name].annotation))] for name in fields}
    owners = sections | {key: list(table.values()) for key, table in FAMILIES.items()}
    return sorted(
        {
            f"{key}.{name}"
            for key, models in owners.items()
            for model in models
            for name in getattr(model, "model_fields", ())
        }
    )


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """Returns " Did you mean X?" for the choice nearest to `wrong`, or "" if none is close."""
    wrong, choices = wrong.lower()[:100], list(choices)
    completions = [each for each in choices if len(wrong) > 3 and each.startswith(wrong)]
    nearest = get_close_matches(wrong, completions or choices, n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]}?" if nearest else ""


def _shown(value: Any) -> str:
    text = str(value) or "empty"
    return text if len(text) <= 60 else text[:57] + "..."
