"""Generates a JSON Schema of the sweep file from the pydantic models that validate it.

The schema covers keys, choices and ranges. Rules that involve several keys are left to `simctl
check`.
"""

import inspect
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, get_origin

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from codec.metrics.catalogue import METRICS
from jobs.plugins.metric import MetricPlugin
from jobs.sweep.families import FAMILIES
from jobs.sweep.layers import join, takes_any_option
from jobs.sweep.run_settings import RunSettings
from jobs.sweep.settings import PointSettings
from jobs.sweep.validation import is_model, types_of

Schema = dict[str, Any]

_NULL = {"type": "null"}
# This matches numbers such as 64k, 10% or 1e-3, which YAML reads as text.
_WRITTEN_NUMBER = {"type": "string", "pattern": r"^[-+]?\.?[0-9]"}


def sweep_schema() -> Schema:
    """Returns the JSON Schema (draft 7) of a sweep file."""
    keys = _SchemaBuilder()
    keys.add_section("", [PointSettings])
    point_keys, sweep = list(keys.definitions), {"$ref": "#/definitions/sweep"}
    keys.add_section("", [RunSettings])
    swept = {
        key: {"anyOf": [{"type": "array", "items": _ref(key)}, _ref(key)]} for key in point_keys
    }
    # Under `sweep`, a section holds lists where it usually holds values.
    swept |= {key: {"anyOf": [swept[key], {"type": "object"}]} for key in keys.sections & {*swept}}
    scheme = keys.mapping("", point_keys, sweep=sweep)
    scheme["patternProperties"][r"^sweep\."] = {}
    schemes = {"type": ["object", "null"], "additionalProperties": scheme}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A simctl sweep",
        **keys.mapping("", keys.definitions, schemes=schemes, sweep=sweep),
        "definitions": keys.definitions | {"sweep": keys.mapping("", (), **swept)},
    }


def _ref(key: str) -> Schema:
    return {"$ref": f"#/definitions/{key}"}


class _SchemaBuilder:
    """Collects a schema definition for each dotted key."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self.sections: set[str] = set()
        # The keys that accept options of any name.
        self._open_keys: list[str] = []

    def add_section(self, key: str, models: Iterable[type[BaseModel]]) -> None:
        """Defines every key that any of these models has under `key`."""
        fields: dict[str, list[FieldInfo]] = {}
        for model in models:
            if takes_any_option(model) and key not in FAMILIES:
                self._open_keys.append(key)
            for name, field in model.model_fields.items():
                fields.setdefault(join(key, name), []).append(field)
        for inner, declared in fields.items():
            self._add(inner, declared)

    def _add(self, key: str, fields: list[FieldInfo]) -> None:
        family = FAMILIES.get(key, {})
        models = list(family.values()) or [*filter(is_model, types_of(fields[0].annotation))]
        if models == [MetricPlugin]:
            one = [{"enum": list(METRICS)}, _mapping_of(models.pop())]
            choices: list[Schema] = [
                {"type": "array", "items": {"anyOf": one}, "minItems": 1},
                *one,
            ]
        elif models and get_origin(fields[0].annotation) is tuple:
            choices = [_list_of(models.pop())]
        elif family:
            choices = _method_choices(family)
        elif is_model(fields[0].annotation):
            choices = []
        else:
            choices = _value_choices(fields)
        if models:
            self.sections.add(key)
            self.add_section(key, models)
            choices.append(self.mapping(key, self.definitions))
        # A plug-in's options are unknown here, so any are allowed.
        for name in (name for name, model in family.items() if takes_any_option(model)):
            choices.append(
                {"type": "object", "properties": {"kind": {"const": name}}, "required": ["kind"]}
            )
        unique = [choice for index, choice in enumerate(choices) if choice not in choices[:index]]
        description = "; ".join(
            dict.fromkeys(filter(None, (field.description for field in fields)))
        )
        self.definitions[key] = {"anyOf": [*unique, _NULL]} | (
            {"description": description} if description else {}
        )

    def mapping(self, outer: str, keys: Iterable[str], **extra_properties: Schema) -> Schema:
        """Returns the schema of a mapping that takes the `keys` under `outer`, nested or dotted."""
        prefix = join(outer, "") if outer else ""
        below = {key.removeprefix(prefix): _ref(key) for key in keys if key.startswith(prefix)}
        open_keys = [key.removeprefix(prefix) for key in self._open_keys if key.startswith(prefix)]
        return {
            "type": ["object", "null"],
            "properties": below | extra_properties,
            "patternProperties": {"^" + key.replace(".", r"\.") + r"\.": {} for key in open_keys},
            "additionalProperties": outer in self._open_keys,
        }


def _list_of(model: type[BaseModel]) -> Schema:
    """Returns the schema of a list of mappings, each of which may be just its `kind`."""
    mapping = _mapping_of(model)
    return {"type": "array", "items": {"anyOf": [mapping, mapping["properties"]["kind"]]}}


def _mapping_of(model: type[BaseModel]) -> Schema:
    options = {
        name: {"anyOf": _value_choices([field]), "description": field.description}
        for name, field in model.model_fields.items()
    }
    return {
        "type": "object",
        "properties": options,
        "additionalProperties": takes_any_option(model),
    }


def _method_choices(family: Mapping[str, type[BaseModel]]) -> list[Schema]:
    return [
        {"const": name, "description": (inspect.getdoc(method) or "").partition("\n")[0]}
        for name, method in family.items()
    ]


def _value_choices(fields: Iterable[FieldInfo]) -> list[Schema]:
    choices = []
    for field in fields:
        annotated: Any = Annotated[field.annotation, *field.metadata, None]
        schema = TypeAdapter(annotated).json_schema()
        choices += [each for each in schema.get("anyOf", [schema]) if "$ref" not in each]
        if {int, float} & set(types_of(field.annotation)):
            choices.append(schema | {"items": {}} if "items" in schema else _WRITTEN_NUMBER)
    return choices
